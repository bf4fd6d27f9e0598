//! The JSON path of a place in a text, for messages.

/// A longer path keeps so many steps at each end.
const SHOWN: usize = 10;

enum Step<'a> {
    Index(usize),
    /// None between two members.
    Key(Option<&'a str>),
}

/// None at the top. It reads only up to `offset`, so it also works where the JSON breaks off.
pub fn path(text: &str, offset: usize) -> Option<String> {
    let mut steps = Vec::new();
    let mut bytes = text.bytes().enumerate();
    while let Some((at, byte)) = bytes.next().filter(|&(at, _)| at < offset) {
        match (byte, steps.last_mut()) {
            (b'[', _) => steps.push(Step::Index(0)),
            (b'{', _) => steps.push(Step::Key(None)),
            (b']' | b'}', _) => drop(steps.pop()),
            (b',', Some(Step::Index(index))) => *index += 1,
            (b',', Some(Step::Key(key))) => *key = None,
            (b'"', step) => {
                let mut is_escaped = false;
                let end = bytes.find(|&(_, byte)| {
                    let ends = byte == b'"' && !is_escaped;
                    is_escaped = byte == b'\\' && !is_escaped;
                    ends
                });
                if let (Some(Step::Key(key @ None)), Some((end, _))) = (step, end) {
                    *key = Some(&text[at + 1..end]);
                }
            }
            _ => {}
        }
    }
    let show = |step: &Step| match step {
        Step::Index(index) => Some(format!("[{index}]")),
        Step::Key(key) => key.map(|key| format!(".{key}")),
    };
    let mut steps: Vec<String> = steps.iter().filter_map(show).collect();
    if steps.len() > 2 * SHOWN + 1 {
        steps.splice(SHOWN..steps.len() - SHOWN, [".…".to_owned()]);
    }
    steps.concat().strip_prefix('.').map(str::to_owned)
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
