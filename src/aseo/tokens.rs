//! Just enough of clingo's syntax to tell code from comments and strings.

use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Token<'a> {
    /// A name, a number, or a directive with its `#`.
    Word(&'a str),
    /// With its quotes and escapes.
    Text(&'a str),
    Mark(char),
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'\'')
}

fn line_length(rest: &[u8]) -> usize {
    rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len())
}

/// Block comments nest, and a line comment inside one hides its end.
fn block_comment_length(rest: &[u8]) -> usize {
    let mut depth = 0;
    let mut at = 0;
    while at < rest.len() {
        match rest[at..] {
            [b'%', b'*', ..] => depth += 1,
            [b'*', b'%', ..] if depth == 1 => return at + 2,
            [b'*', b'%', ..] => depth -= 1,
            [b'%', ..] => {
                at += line_length(&rest[at..]);
                continue;
            }
            _ => {
                at += 1;
                continue;
            }
        }
        at += 2;
    }
    rest.len()
}

fn text_length(rest: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match rest.get(at)? {
            b'"' => return Some(at + 1),
            b'\n' => return None,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

/// Each token with its place. Scripts count as comments.
pub(crate) fn tokens(program: &str) -> impl Iterator<Item = (Range<usize>, Token<'_>)> + Clone {
    let mut end = 0;
    std::iter::from_fn(move || {
        loop {
            let start = end;
            let rest = &program.as_bytes()[start..];
            let first = program[start..].chars().next()?;
            match rest {
                [b'%', b'*', ..] => end += block_comment_length(rest),
                [b'%', ..] => end += line_length(rest),
                _ if first.is_whitespace() => end += first.len_utf8(),
                _ if rest.starts_with(b"#script") => end += program[start..].find("#end").unwrap_or(rest.len()),
                [b'"', ..] if let Some(length) = text_length(rest) => {
                    end += length;
                    return Some((start..end, Token::Text(&program[start..end])));
                }
                [byte, after @ ..] if *byte == b'#' || is_in_word(*byte) => {
                    end += 1 + after.iter().take_while(|&&byte| is_in_word(byte)).count();
                    return Some((start..end, Token::Word(&program[start..end])));
                }
                _ => {
                    end += first.len_utf8();
                    return Some((start..end, Token::Mark(first)));
                }
            }
        }
    })
}
