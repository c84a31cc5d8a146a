/** The files of a drop, and which of them make one image. */

/**
 * @import {Upload} from "../../client/api.js"
 * @typedef {{sidecars: string[], images: string[]}} Endings
 */

const ARCHIVE = /\.(zip|kmz|tar|tgz|tar\.\w+)$/;
const OF_A_WHOLE = /(^manifest\.safe|^mtd_msil\w\w\.xml|_mtl\.txt|\.vrt|^doc\.kml)$/;
const BAND = new RegExp(
  "(?<![a-z0-9])(b(and)?_?\\d{1,3}a?|vv|vh|hh|hv|coastal|red|green|blue|pan|" +
    "(nir|swir|rededge)\\d*)(?![a-z0-9])",
  "g",
);
const RESOLUTION = /(?<![a-z0-9])r?\d+m(?![a-z0-9])/g;
// The names of masks, quality layers and previews. The server recognises any others by their
// content.
const AUXILIARY = new RegExp(
  "(?<![a-z0-9])(f?mask|msk|udm2?|b?qa|gm|scl|cld|snw|aot|wvp|[sv][az]a|tci|pvi|visual)(?![a-z])|" +
    "preview|quick|browse|thumb",
);
const NEEDS_A_WORLD_FILE = /\.(png|jpe?g|webp|bmp|gif)$/;

/** @param {Upload} upload */
const folded = ({ path }) => path.normalize().toLowerCase();
/** @param {string} path */
const nameIn = (path) => path.slice(path.lastIndexOf("/") + 1);
/** @param {string} path */
const stemOf = (path) => path.replace(/\.[^./]*$/, "");
/** @param {string} path @param {string[]} endings */
const endsIn = (path, endings) => endings.some((ending) => path.endsWith(ending));

/** @param {Iterable<File>} files the files of a file input
 * @returns {Upload[]} */
export const toUploads = (files) =>
  [...files].map((file) => ({ file, path: file.webkitRelativePath || file.name }));

/** Returns the dropped files, including everything in dropped folders.
 * @param {DataTransfer} drop @returns {Promise<Upload[]>} */
export async function readDrop(drop) {
  const items = [...drop.items].filter(({ kind }) => kind === "file");
  const parts = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? readEntry(entry) : toUploads(file ? [file] : []);
  });
  return (await Promise.all(parts)).flat();
}

/** @param {FileSystemEntry} entry @returns {Promise<Upload[]>} */
async function readEntry(entry) {
  if (entry.isFile) {
    const own = /** @type {FileSystemFileEntry} */ (entry);
    const file = await new Promise((resolve, reject) => own.file(resolve, reject));
    return [{ file, path: entry.fullPath.slice(1) }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const parts = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!some.length) return parts.flat();
    parts.push(...(await Promise.all(some.map(readEntry))));
  }
}

/**
 * Returns one group of files for each image, the image first. With one image or none, and for a
 * product or a VRT, the files stay together, and the server says if something is wrong with them.
 * @param {Upload[]} all
 * @param {Endings} endings
 * @returns {Upload[][]}
 */
export function groupByImage(all, endings) {
  const uploads = all.filter(({ path }) => !/\/(\.|__MACOSX\/|Thumbs\.db$)/.test(path));
  const byPath = new Map(uploads.map((each) => [folded(each), each]));
  /** Whether a file is to be taken as an image. Inside a folder that depends on its ending, but a
   * file that was dropped by itself counts unless it is a sidecar.
   * @param {string} path */
  const isAnImage = (path) =>
    !endsIn(path, endings.sidecars) &&
    (!path.includes("/") ||
      endsIn(path, endings.images) ||
      ARCHIVE.test(path) ||
      [path, stemOf(path)].some((start) => byPath.has(`${start}.hdr`)));
  const images = uploads.filter((each) => isAnImage(folded(each)));
  const wholes = [...byPath.keys()].filter((path) => OF_A_WHOLE.test(nameIn(path)));
  const roots = [...new Set(wholes.map((path) => path.slice(0, -nameIn(path).length)))];
  const outermost = roots.filter((root) => !roots.some((o) => o !== root && root.startsWith(o)));
  if (outermost.length > 1) {
    const rootOf = (/** @type {Upload} */ each) =>
      outermost.find((r) => folded(each).startsWith(r));
    const parts = [...outermost, undefined].map((r) => uploads.filter((e) => rootOf(e) === r));
    return parts.flatMap((part) =>
      part.map(folded).some(isAnImage) ? groupByImage(part, endings) : [],
    );
  }
  const isOneProduct = wholes.length > 0 && new Set(wholes.map(kindOfWhole)).size === wholes.length;
  if (isOneProduct || isOneScene(images.map(folded))) {
    const first = new Set(images);
    return uploads.length ? [[...images, ...uploads.filter((each) => !first.has(each))]] : [];
  }

  const dimap = uploads.filter((each) => /^(dim|rpc)_.+\.xml$/.test(nameIn(folded(each))));
  const groups = images.map((image) => {
    const [path, stem] = [folded(image), stemOf(folded(image))];
    // A world file's ending starts like its image's: scene.jgw is not for scene.png.
    const own = endings.sidecars.filter((e) => !e.endsWith("w") || e[1] === path[stem.length + 1]);
    const names = new Set(own.flatMap((ending) => [stem + ending, path + ending]));
    // Airbus delivers IMG_PRODUCT_R1C1.JP2 with DIM_PRODUCT.XML and RPC_PRODUCT.XML.
    const itsDimap = dimap.filter((each) =>
      `${stem}_`.startsWith(folded(each).replace(/(?:dim|rpc)(_[^/]+)\.xml$/, "img$1_")),
    );
    return [image, ...[...names].flatMap((name) => byPath.get(name) ?? []), ...itsDimap];
  });
  const used = new Set(groups.flat());
  const strays = uploads.filter((each) => !used.has(each) && !each.path.includes("/"));
  return [...groups, ...strays.map((each) => [each])];
}

/** Returns which kind of manifest a file is. A product can have one of each kind, but two of one
 * kind mean two products.
 * @param {string} path */
const kindOfWhole = (path) => OF_A_WHOLE.exec(nameIn(path))?.[0];

/** Whether these files are one image, or the bands of one with only its masks and previews beside
 * them.
 * @param {string[]} paths */
function isOneScene(paths) {
  const familyOf = (/** @type {string} */ path) => path.replace(BAND, "").replace(RESOLUTION, "");
  if (new Set(paths.map((path) => path.replace(BAND, ""))).size < 2) return true;
  const proper = paths.filter((path) => !AUXILIARY.test(nameIn(path)));
  const bands = proper.filter((path) => nameIn(path).search(BAND) >= 0);
  // An image and a mask are usually meant as two images, unless the mask is Planet's own (UDM).
  if (proper.length === 1) return paths.some((path) => /_udm2?[_.]/.test(path));
  return new Set(bands.map(familyOf)).size === 1 && bands.length > Math.max(1, proper.length / 2);
}

/** Whether several images could be tiles of one mosaic: they have one format, and each may have a
 * georeference.
 * @param {Upload[][]} groups */
export function couldBeAMosaic(groups) {
  const paths = groups.map(([image]) => folded(image));
  const kinds = new Set(
    paths.map((path) => path.slice(stemOf(path).length, stemOf(path).length + 4)),
  );
  const arePlaced = groups.every(
    (each, i) => each.length > 1 || !NEEDS_A_WORLD_FILE.test(paths[i]),
  );
  return groups.length > 1 && kinds.size === 1 && arePlaced;
}
