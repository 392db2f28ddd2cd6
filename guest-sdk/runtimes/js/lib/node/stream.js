// `node:stream`.

import Readable from "readable-stream";

export default Readable.Stream;
