/** JSON in which a whole number keeps all its digits. JavaScript's own numbers have 53 bits, and
 * a property can be an id of 64. Such a number is held as `{$digits: "…"}`. */

const STRING_OR_LONG_INTEGER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;
const MAY_HAVE_ONE = /(?:^|[:,[\s])-?\d{16,}(?![\d.eE])/;

/** @param {string} text */
export function parseJson(text) {
  if (!MAY_HAVE_ONE.test(text)) return JSON.parse(text);
  const wrapped = text.replace(STRING_OR_LONG_INTEGER, (found) =>
    found[0] === '"' || Number.isSafeInteger(Number(found)) ? found : `{"$digits":"${found}"}`,
  );
  return JSON.parse(wrapped);
}

/** @param {unknown} value */
export const toJson = (value) => JSON.stringify(value).replace(/\{"\$digits":"(-?\d+)"\}/g, "$1");

/** Whether `JSON.parse` may have rounded a number anywhere in a value.
 * @param {unknown} value @returns {boolean} */
export function mayBeRounded(value) {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return typeof value === "object" && !!value && Object.values(value).some(mayBeRounded);
}
