// The module that scripts import as "parley".

import * as sdk from "../../../js/src/index.js";

export * from "../../../js/src/index.js";

/** The source must fit its declarations. @type {typeof import("parley")} */
const parley = sdk;
export default parley;
