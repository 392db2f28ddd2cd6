// Tells a recording which line of the script each step comes from, for `parley view`.

/** The runtime sets `note` only while the run is being recorded. @type {{note?: () => void}} */
export const scriptLine = {};
