// `node:buffer`.

import { Buffer } from "buffer";

export { Buffer };
export default { Buffer };
