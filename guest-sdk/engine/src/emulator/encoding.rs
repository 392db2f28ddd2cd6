//! Character encodings: those of the WHATWG, and the IBM PC's code page 437, in which firmware draws its menus.

use std::borrow::Cow;

use encoding_rs::CoderResult;

/// The most bytes that are decoded in one step.
const MAX_STEP: usize = 64 << 10;
const CP437_LABELS: [&str; 4] = ["cp437", "ibm437", "437", "oem437"];
/// The characters for bytes 128 to 255. Below that it is ASCII.
#[rustfmt::skip]
const CP437: [char; 128] = [
    'Ç', 'ü', 'é', 'â', 'ä', 'à', 'å', 'ç', 'ê', 'ë', 'è', 'ï', 'î', 'ì', 'Ä', 'Å',
    'É', 'æ', 'Æ', 'ô', 'ö', 'ò', 'û', 'ù', 'ÿ', 'Ö', 'Ü', '¢', '£', '¥', '₧', 'ƒ',
    'á', 'í', 'ó', 'ú', 'ñ', 'Ñ', 'ª', 'º', '¿', '⌐', '¬', '½', '¼', '¡', '«', '»',
    '░', '▒', '▓', '│', '┤', '╡', '╢', '╖', '╕', '╣', '║', '╗', '╝', '╜', '╛', '┐',
    '└', '┴', '┬', '├', '─', '┼', '╞', '╟', '╚', '╔', '╩', '╦', '╠', '═', '╬', '╧',
    '╨', '╤', '╥', '╙', '╘', '╒', '╓', '╫', '╪', '┘', '┌', '█', '▄', '▌', '▐', '▀',
    'α', 'ß', 'Γ', 'π', 'Σ', 'σ', 'µ', 'τ', 'Φ', 'Θ', 'Ω', 'δ', '∞', 'φ', 'ε', '∩',
    '≡', '±', '≥', '≤', '⌠', '⌡', '÷', '≈', '°', '∙', '·', '√', 'ⁿ', '²', '■', '\u{a0}',
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Whatwg(&'static encoding_rs::Encoding),
    Cp437,
}

pub enum Decoder {
    Whatwg(encoding_rs::Decoder),
    Cp437,
}

impl Encoding {
    pub const UTF_8: Self = Self::Whatwg(&encoding_rs::UTF_8_INIT);

    /// None for an unknown label, and for an encoding that text cannot be sent in.
    pub fn for_label(label: &str) -> Option<Self> {
        let joined = label.replace(['-', '_'], "");
        if CP437_LABELS.contains(&joined.to_ascii_lowercase().as_str()) {
            return Some(Self::Cp437);
        }
        let spellings = [label, &joined, &label.replace('_', "-")];
        let encoding = spellings
            .iter()
            .find_map(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()))?;
        (encoding.output_encoding() == encoding).then_some(Self::Whatwg(encoding))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Whatwg(encoding) => encoding.name(),
            Self::Cp437 => "cp437",
        }
    }

    pub fn decoder(self) -> Decoder {
        match self {
            Self::Whatwg(encoding) => Decoder::Whatwg(encoding.new_decoder_without_bom_handling()),
            Self::Cp437 => Decoder::Cp437,
        }
    }

    /// The error is the first character that this encoding lacks.
    pub fn encode(self, text: &str) -> Result<Cow<'_, [u8]>, char> {
        let Self::Whatwg(encoding) = self else {
            return text.chars().map(cp437_byte).collect();
        };
        let (encoded, _, is_lossy) = encoding.encode(text);
        let is_lacking = |c: &char| encoding.encode(c.encode_utf8(&mut [0; 4])).2;
        if is_lossy && let Some(lacking) = text.chars().find(is_lacking) {
            return Err(lacking);
        }
        Ok(encoded)
    }
}

fn cp437_byte(c: char) -> Result<u8, char> {
    if c.is_ascii() {
        return Ok(c as u8);
    }
    let index = CP437.iter().position(|known| *known == c).ok_or(c)?;
    Ok(128 + index as u8)
}

impl Decoder {
    /// Replaces `text` with the start of `bytes`, and gives the bytes that remain. None once all is decoded.
    /// After a step with `is_last` has given None, the decoder must not be used again.
    pub fn step<'a>(
        &mut self,
        bytes: &'a [u8],
        is_last: bool,
        text: &mut String,
    ) -> Option<&'a [u8]> {
        text.clear();
        let Self::Whatwg(decoder) = self else {
            text.extend(bytes.iter().map(|&byte| match byte.checked_sub(128) {
                Some(index) => CP437[usize::from(index)],
                None => char::from(byte),
            }));
            return None;
        };
        text.reserve(bytes.len().min(MAX_STEP) + 16);
        let (result, read, _) = decoder.decode_to_string(bytes, text, is_last);
        (result == CoderResult::OutputFull).then(|| &bytes[read..])
    }
}
