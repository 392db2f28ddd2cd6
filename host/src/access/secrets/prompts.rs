//! Tells from a program's last words whether it is asking for a password.

use crate::base::escapes::{Scanner, Token};

/// In lower case. Each counts anywhere in a prompt.
#[rustfmt::skip]
const PASSWORD: [&str; 46] = [
    "password", "passwd", "passphrase", "pass phrase", "passcode", "passwort", "kennwort", "mot de passe",
    "phrase secrète", "contraseña", "contrasena", "contrasenya", "senha", "palavra-passe", "parola", "parolă",
    "wachtwoord", "lösenord", "passord", "adgangskode", "salasana", "hasło", "haslo", "heslo", "jelszó", "lozinka",
    "geslo", "şifre", "kata sandi", "mật khẩu", "пароль", "парола", "лозинка", "κωδικός", "סיסמ", "كلمة المرور",
    "كلمة السر", "رمز عبور", "密码", "密碼", "口令", "パスワード", "비밀번호", "암호", "รหัสผ่าน", "पासवर्ड",
];
/// Each counts only as a word of its own.
const CODE: [&str; 8] = [
    "pin",
    "otp",
    "totp",
    "token",
    "secret",
    "pass",
    "clave",
    "verification",
];

const QUESTION_ENDS: [char; 4] = [':', '?', '：', '？'];
const COMMAND_ENDS: [char; 5] = ['$', '#', '%', '>', '❯'];

/// From the least to the most like a request for a password.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Prompt {
    /// A shell's or a REPL's, such as `$ `.
    Command,
    /// There has been no output, or only whole lines.
    Absent,
    /// Any other line that was left unfinished, or that ends in a colon or a question mark.
    Question,
    /// A line that speaks of a password or a code, and asks nothing.
    Mention,
    /// A question that speaks of one.
    Credential,
    /// A question that ends in the word for a password, such as `Password: `.
    Password,
}

/// A check that is cheap enough for every send.
pub(super) fn ends_in_question(output: &[u8]) -> bool {
    let output = output.trim_ascii_end();
    QUESTION_ENDS
        .iter()
        .any(|end| output.ends_with(end.encode_utf8(&mut [0; 4]).as_bytes()))
}

/// Whether the answer to this output is a password. `is_hidden` says that the terminal will not show it.
pub(crate) fn asks_for_password(output: &[u8], is_hidden: bool) -> bool {
    (is_hidden && ends_in_question(output)) || Prompt::at_end_of(output) >= Prompt::Credential
}

impl Prompt {
    pub fn at_end_of(output: &[u8]) -> Self {
        let text = without_escapes(output).to_lowercase();
        let is_unfinished = !text.trim_end_matches([' ', '\r']).ends_with('\n');
        let Some(line) = text.trim_end().lines().last() else {
            return Self::Absent;
        };
        let is_question = line.ends_with(QUESTION_ENDS);
        let subject = line
            .trim_end_matches(QUESTION_ENDS)
            .trim_end_matches(['>', ' ']);
        let last_word = subject.rsplit(' ').next().unwrap_or_default();
        let ends_in_password = PASSWORD.iter().any(|word| subject.ends_with(word));
        if ends_in_password && (is_unfinished || is_question) && !line.ends_with('?') {
            return Self::Password;
        }
        if is_unfinished && line.ends_with(COMMAND_ENDS) {
            return if CODE.contains(&last_word) {
                Self::Question
            } else {
                Self::Command
            };
        }
        let offers_choice = line.contains("y/n") || line.contains("yes/no");
        let mut words = line.split(|c: char| !c.is_alphanumeric());
        let has_password = PASSWORD.iter().any(|word| line.contains(word));
        let is_mentioned =
            !offers_choice && (has_password || words.any(|word| CODE.contains(&word)));
        match (is_mentioned, is_question) {
            (true, true) => Self::Credential,
            (true, false) if has_password || is_unfinished => Self::Mention,
            (false, true) => Self::Question,
            _ if is_unfinished => Self::Question,
            _ => Self::Absent,
        }
    }
}

fn without_escapes(output: &[u8]) -> String {
    let mut scanner = Scanner::default();
    let mut text = Vec::new();
    for &byte in output {
        let is_text = matches!(scanner.advance(byte), Token::Text);
        if byte == b'\n' || (is_text && !byte.is_ascii_control()) {
            text.push(byte);
        }
    }
    String::from_utf8_lossy(&text).into_owned()
}

#[cfg(test)]
mod tests {
    use super::Prompt::{self, *};

    #[test]
    fn prompts_are_told_apart() {
        for (output, prompt) in [
            ("", Absent),
            ("ready\r\n", Absent),
            ("Password changed.\r\nal@passwd-host:~$ ", Command),
            ("router> ", Command),
            ("login: ", Question),
            ("Change the password (y/n)? ", Question),
            ("Password: ready\r\n", Mention),
            ("[sudo] password for al: ", Credential),
            ("Enter PIN for 'card':", Credential),
            ("banner\r\nal@edge's password: ", Password),
            ("\x1b[1mMot de passe :\x1b[0m ", Password),
            ("请输入密码：", Password),
            ("ПАРОЛЬ: ", Password),
        ] {
            assert_eq!(Prompt::at_end_of(output.as_bytes()), prompt, "{output:?}");
        }
    }
}
