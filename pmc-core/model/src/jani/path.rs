//! The JSON path of a place in a text, for messages.

/// A long path is shortened to this many segments at each end.
const SHOWN: usize = 10;

enum Segment<'a> {
    Index(usize),
    /// The key of the current member, or `None` between two members.
    Key(Option<&'a str>),
}

/// The path to byte `offset`, as in `automata[0].edges[3]`, or `None` at the top level. The text is
/// read only up to `offset`, so this also works where the JSON is malformed.
pub fn path(text: &str, offset: usize) -> Option<String> {
    let mut segments = Vec::new();
    let mut bytes = text.bytes().enumerate();
    while let Some((at, byte)) = bytes.next().filter(|&(at, _)| at < offset) {
        match (byte, segments.last_mut()) {
            (b'[', _) => segments.push(Segment::Index(0)),
            (b'{', _) => segments.push(Segment::Key(None)),
            (b']' | b'}', _) => drop(segments.pop()),
            (b',', Some(Segment::Index(index))) => *index += 1,
            (b',', Some(Segment::Key(key))) => *key = None,
            (b'"', segment) => {
                let mut is_escaped = false;
                let end = bytes.find(|&(_, byte)| {
                    let ends = byte == b'"' && !is_escaped;
                    is_escaped = byte == b'\\' && !is_escaped;
                    ends
                });
                if let (Some(Segment::Key(key @ None)), Some((end, _))) = (segment, end) {
                    *key = Some(&text[at + 1..end]);
                }
            }
            _ => {}
        }
    }
    let show = |segment: &Segment| match segment {
        Segment::Index(index) => Some(format!("[{index}]")),
        Segment::Key(key) => key.map(|key| format!(".{key}")),
    };
    let mut segments: Vec<String> = segments.iter().filter_map(show).collect();
    if segments.len() > 2 * SHOWN + 1 {
        segments.splice(SHOWN..segments.len() - SHOWN, [".…".to_owned()]);
    }
    segments.concat().strip_prefix('.').map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::path;

    #[test]
    fn punctuation_in_strings_is_passed_over() {
        let text = r#"{"a": ["x,]\"\\", {"b": [], "c{": 7}], "d": 8"#;
        let at = |mark: &str| path(text, text.find(mark).unwrap());
        assert_eq!(at("7").as_deref(), Some("a[1].c{"));
        assert_eq!(at("8").as_deref(), Some("d"));
        assert_eq!(at("{"), None);
    }
}
