/** Set by vendor/socket.io.js. Leaflet's `L` comes from @types/leaflet. */
declare const io: typeof import("socket.io-client").io;
/** Set by vendor/rbush.js. */
declare const RBush: typeof import("rbush").default;
