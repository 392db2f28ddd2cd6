// `node:stream/promises`.

import Stream from "readable-stream";

export default Stream.promises;
