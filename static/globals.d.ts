/** Set by vendor/socket.io.js. Leaflet's `L` comes from @types/leaflet. */
declare const io: typeof import("socket.io-client").io;
