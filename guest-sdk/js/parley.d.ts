/** Write Parley scripts in JavaScript. Every call but the `Async` ones blocks until it is done. Times are milliseconds. */
declare module "parley" {
  /** A regex or an event. Make one with `regex`, `screen` or `idle`, or use a constant. */
  export interface Special {
    readonly kind: "regex" | "screen" | "idle" | "eof" | "exit" | "timeout" | "input";
    readonly source?: string;
    readonly quiet?: number;
    readonly style?: string;
  }
  /** A string or bytes are literal text. A `RegExp` means what it does with the `m` flag, or is refused. */
  export type Pattern = string | Uint8Array | RegExp | Special;
  export type Data = string | Uint8Array;
  export type Prefer = "leftmost" | "earliest" | "listed";
  export type Action = (match: Match) => unknown;
  /** A pattern, or a pattern and its action: a function of the match, or a constant. */
  export type Rule = Pattern | [Pattern] | [Pattern, Action | {} | null | undefined];

  /** The output has ended. Consumes the buffer, which is the match's `before`. */
  export const EOF: Special;
  /** The program has ended, and what it wrote has been tried. Consumes the buffer. */
  export const EXIT: Special;
  /** The deadline has passed. The buffer is the match's `before`, and stays. */
  export const TIMEOUT: Special;
  /** The program is waiting to be typed to. Where that cannot be known, as behind `ssh`, the wait is an error. */
  export const INPUT: Special;
  /** From an action: cut only the match out of the buffer, so that both sides join, and keep waiting. */
  export const REMOVE: symbol;
  /** From an action: keep waiting, to the same deadline. */
  export const CONTINUE: symbol;
  /** From an action: keep waiting, with a fresh deadline. */
  export const RESET_TIMEOUT: symbol;

  /** A regex in the syntax of Rust's `regex` crate, multi-line. */
  export function regex(source: string | RegExp): Special;
  /** A regex on the rendered screen, in the text view. It consumes nothing. With a style such as `reverse` or `bold fg=red`, only text in that style is seen. */
  export function screen(source: string | RegExp, options?: { style?: string }): Special;
  /** Nothing has arrived for this long. */
  export function idle(quiet: number): Special;

  export interface ExitStatus {
    /** The number that a shell gives: 128 + N for signal N. */
    code: number;
    signal?: number;
  }

  /** A rule that fired. Text has invalid UTF-8 replaced; `raw` and `rawBefore` are exact. */
  export interface Match {
    /** The matched text, then each group. */
    readonly [group: number]: string | undefined;
    readonly groups: Record<string, string | undefined>;
    /** Which rule or pattern fired, counting from 0 and leaving standing rules out. */
    readonly index: number;
    readonly cause: "text" | "screen" | "eof" | "exit" | "timeout" | "idle" | "input" | "other";
    readonly stream: Conversation;
    /** The stream's place among all that were given to a `Many`. */
    readonly member: number;
    readonly text: string;
    /** The output ahead of the match. For an event, the whole buffer. */
    readonly before: string;
    readonly rawBefore: Uint8Array;
    /** In `lines` mode, the rest of the line with its ending. */
    readonly after: string;
    /** How many bytes ahead of `before` were lost to the buffer limit. */
    readonly dropped: number;
    /** For `EXIT`, how the program ended. */
    readonly status: ExitStatus | undefined;
    raw(group?: number): Uint8Array | undefined;
  }

  export interface Timed {
    /** `Infinity` waits for ever, and zero or less takes what has arrived. 30 s at first. */
    timeout?: number;
  }
  export interface Matching {
    prefer?: Prefer;
    /** How long the output must be quiet before a match that could still grow fires. */
    settle?: number;
    /** Tries only whole lines, one at a time, without their endings. */
    lines?: boolean;
  }
  export interface Options extends Timed, Matching {
    maxRead?: number;
    bufferLimit?: number;
    view?: "raw" | "text" | "rendered";
    encoding?: string;
    /** A pause between the characters of a send. */
    typingDelay?: number;
    /** A pause before each send. */
    sendDelay?: number;
    lineEnding?: "cr" | "lf" | "crlf";
    /** The key that ends `interact`, which is `ctrl-]` at first. With `null` there is none. */
    escapeKey?: string | null;
    /** Copies output to standard output as it is read. */
    mirror?: boolean;
    /** Is given the raw output as it is read. */
    verbose?: ((output: Uint8Array) => void) | null;
  }
  export interface Size {
    columns: number;
    rows: number;
  }
  export interface GivenOptions extends Options {
    /** The terminal's size, if this call starts the program. */
    size?: Size;
  }
  export interface SpawnOptions extends Options {
    size?: Size;
    pipes?: boolean;
    /** Makes the result's `stderr` a second conversation. */
    separateStderr?: boolean;
    cwd?: string;
    env?: Record<string, string>;
  }
  export interface Screen {
    /** The rows, joined by newlines. */
    text: string;
    row: number;
    column: number;
    alternate: boolean;
  }

  export interface Cell {
    /** Empty for the second half of a wide character. */
    text: string;
    /** Such as `default`, `red`, `bright-red`, `196` or `#ff8000`. */
    foreground: string;
    background: string;
    bold: boolean;
    faint: boolean;
    italic: boolean;
    underline: boolean;
    blink: boolean;
    reverse: boolean;
    strikethrough: boolean;
  }
  /** Text, whose first cell is waited for, or a cell counting from 0. */
  export type Place = string | { row: number; column: number };

  /** An ordered list of rules that is compiled once, however many calls use it. */
  export class Rules {
    constructor(rules?: Rule[], options?: Matching);
    add(pattern: Pattern, action?: unknown): this;
    /** Adds the default action, for a timeout or EOF that no earlier rule takes. */
    otherwise(action: unknown): this;
  }

  /** A program, socket or other source, with what it has said and is yet to be matched. */
  export interface Conversation {
    configure(options: Options): this;

    /** Reads until a rule fires and runs its action, until one gives a value. With no rules, reads to EOF. */
    parley(rules?: Rule[] | Rules, options?: Timed & Matching): any;
    /** Waits for any of the patterns. The match's `index` says which. */
    expect(patterns: Pattern | Pattern[], options?: Timed & Matching): Match;
    /** Like `parley`, but timers and other calls run meanwhile, and an action may be `async`. */
    parleyAsync(rules?: Rule[] | Rules, options?: Timed & Matching): Promise<any>;
    expectAsync(patterns: Pattern | Pattern[], options?: Timed & Matching): Promise<Match>;
    /** Like `expect`, but a timeout or EOF gives `null` and keeps the buffer. */
    tryExpect(patterns: Pattern | Pattern[], options?: Timed & Matching): Match | null;
    /** The next line without its ending, or `null` at the end of the output. */
    readLine(options?: Timed): string | null;
    readToEnd(options?: Timed): string;
    /** Reads until the program has ended, and gives its status. */
    wait(options?: Timed): ExitStatus | undefined;
    /** Reads to the end, waits for any program, closes, and gives the program's status. */
    softClose(options?: Timed): ExitStatus | undefined;
    /** Adds a standing rule. It is tried ahead of the rules of every later call, and continues. */
    always(pattern: Pattern, action?: Action | symbol): void;
    clearAlways(): void;
    readonly lastMatch: Match | undefined;
    /** The output ahead of the last match. */
    readonly before: string;
    /** The output that was read and not yet consumed. */
    readonly buffer: string;
    clearBuffer(): string;
    /** Reads what has already arrived, so that the buffer and the screen are current after a sleep. */
    catchUp(): this;

    /** Only a string is encoded. */
    send(data: Data): void;
    /** Sends the text and a line ending: by default CR on a terminal, and LF elsewhere. `undefined` is an error. */
    sendLine(line?: Data): void;
    /** Presses keys by name, such as `up`, `f5`, `ctrl-c` or `alt-x`. */
    sendKeys(...names: string[]): void;
    /** Sends a secret that the operator gave with `--secret`, and a line ending unless `enter` is false. */
    sendSecret(name: string, options?: { enter?: boolean }): void;
    sendEof(): void;
    /** Sends a break on a serial line. */
    sendBreak(): void;
    /** Each turns a serial line's modem line on or off. */
    setDtr(on: boolean): void;
    setRts(on: boolean): void;
    /** All that was sent to canned input. */
    readonly sent: string;

    readonly name: string;
    readonly isTerminal: boolean;
    /** Needs the text view. */
    readonly screen: Screen;
    /** `cells` is by row, and then by column. Needs the text view. */
    readonly display: { cells: Cell[][]; cursorVisible: boolean; title: string };
    /** Compares the settled screen with a file beside the script. What the regexes match is left out. */
    snapshot(name: string, options?: { blank?: (string | RegExp)[] }): void;
    /** The button is `left`, `middle` or `right`, perhaps after modifiers, as in `ctrl-shift-left`. */
    click(at: Place, options?: { button?: string }): void;
    /** Moves the mouse, with no button held. */
    hover(at: Place): void;
    drag(start: Place, end: Place): void;
    /** Turns the wheel down, or up for a negative number. With no place, at the cursor. */
    scroll(notches: number, at?: Place): void;
    /** Sends text as a terminal pastes it. */
    paste(text: string): void;
    readonly size: Size;
    resize(columns: number, rows: number): void;
    echo: boolean;
    /** The terminal's bits and characters, as in Linux's `termios`. */
    modes: { input: number; output: number; control: number; local: number; characters: Uint8Array };
    readonly stderr: Conversation | undefined;
    readonly pid: number | undefined;
    /** How the program ended, if it has. Does not wait. */
    readonly status: ExitStatus | undefined;
    kill(signal?: string | number): void;
    /** Hangs up, kills the program if it is still there after 1 s, and gives its status. */
    close(): ExitStatus | undefined;

    /**
     * Gives the program to the user until they type the escape key or it ends. The rules watch each
     * direction, and an action that gives a value takes it back. Needs `--allow-interact`.
     */
    interact(rules?: { output?: Rule[] | Rules; typed?: Rule[] | Rules }): any;
    /** Gives the program to the user, and returns the keyboard at once. */
    handOver(): Conversation;
    readonly isInteracting: boolean;
    leave(): void;
  }

  /** The stream named on the command line. Every call gives the same conversation. */
  export function given(options?: GivenOptions): Conversation;
  /** Likewise, one of the streams that were handed over by name. */
  export function given(name: string, options?: GivenOptions): Conversation;
  export function streamNames(): string[];
  export function hasGiven(): boolean;
  /** Starts a program. No shell is involved. Needs `--allow-spawn`. */
  export function spawn(argv: string[], options?: SpawnOptions): Conversation;
  /** Connects to `unix:PATH` or `tcp:HOST:PORT`. Needs `--allow-connect`. */
  export function connect(address: string, options?: Options): Conversation;
  /** Needs `--allow-stdin`. */
  export function standardInput(options?: Options): Conversation;
  /** The user's terminal, which is put back as it was when the run ends. Needs `--allow-interact`. */
  export function userTerminal(options?: Options): Conversation;
  /** Handles these signals. Each that comes is a line such as `SIGINT`. */
  export function signals(...names: string[]): Conversation;
  /** Canned input from memory. It never times out. */
  export function canned(data: Data, options?: Options): Conversation;
  /** `read` gives output, an empty value at EOF, or `null` for none yet. */
  export function fromFunctions(
    read: (most: number) => Data | null | undefined,
    write: (data: Uint8Array) => void,
    options?: Options,
  ): Conversation;

  /** Groups of streams, each with its own rules, waited on in one call. One that ends only drops out. */
  export class Many {
    group(streams: Iterable<Conversation>, rules: Rule[] | Rules): this;
    /** Runs actions until one gives a value, or every stream has ended, which gives `null`. */
    parley(options?: Timed): any;
  }

  export interface Procedure {
    /** Runs it, with the timeout for each wait, and gives the last match. An error names its step. */
    run(stream: Conversation, options?: Timed): Match | undefined;
  }
  /** All of these, in order. */
  export function each(...steps: (Rule | Procedure)[]): Procedure;
  /** The one of these whose first pattern matches first. */
  export function anyOf(...choices: (Rule | Procedure)[]): Procedure;

  /** Runs commands in `sh`, `bash`, `zsh`, `python3` or `sqlite3`, or in any interpreter given its prompts. */
  export class Repl {
    constructor(stream: Conversation, options?: { dialect?: string; prompt?: string; continuation?: string });
    /** Gives the command's output, with no echo and no prompt, and from a shell its status. */
    run(command: string, options?: Timed): { output: string; status?: number };
  }

  export type ErrorKind = "failed" | "invalid" | "timeout" | "eof" | "denied" | "not-found" | "closed" | "io";
  /** One that ends the script sets the exit status by its kind. */
  export class ParleyError extends Error {
    constructor(message: string, kind?: ErrorKind, reason?: string);
    readonly kind: ErrorKind;
    /** A stable name for the cause, such as `connection-refused`, or empty. */
    readonly reason: string;
  }

  /** Declares a test, which `parley test` runs by itself. `test.live` is never recorded or replayed. */
  export const test: { (name: string, body: () => unknown): void; live(name: string, body: () => unknown): void };

  /** Calls a function of the application that runs the script. The argument and the result cross as JSON. */
  export function callHost(name: string, argument?: object): any;
  /** The names that `callHost` accepts. */
  export function hostFunctions(): string[];

  /** The arguments after the script's name. */
  export const args: string[];
  /** The variables granted with `--allow-env`. */
  export const env: Record<string, string | undefined>;
  export function secretNames(): string[];
  /** Writes to standard output, with no newline added. If nothing reads it, the error's kind is `closed`. */
  export function write(data: Data): void;
  export function sleep(duration: number): void;
  /** Ends the script with status 1, and says why. */
  export function fail(why: string): never;
  /** Ends the script at once. No `catch` or `finally` runs. In a plugin it fails the present call instead. */
  export function exit(status?: number): never;
}
