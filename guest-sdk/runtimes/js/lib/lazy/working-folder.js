// The folder that the script's relative paths start from. Asking the host for it is a use of a grant.

import * as files from "parley:core/files@0.1.0";
import { call } from "../../../../js/src/errors.js";
import { decode, isOldRecording } from "../../../../js/src/values.js";
import { WORKING } from "../paths.js";

export const currentFolder = () => (isOldRecording() ? WORKING : decode(call(files.currentFolder)));
