//! What a column's name says about its numbers.

/// Ordinary words that end like `userid`.
const WORDS_IN_ID: [&str; 17] = [
    "aid", "acid", "bid", "covid", "fluid", "grid", "humid", "hybrid", "kid", "lid", "lipid", "liquid", "mid", "oid",
    "rapid", "solid", "valid",
];
const IDENTIFIER_WORDS: [&str; 5] = ["id", "uuid", "guid", "identifier", "key"];
const CODE_WORDS: [&str; 10] =
    ["zip", "zipcode", "postcode", "postalcode", "postal", "plz", "fips", "code", "phone", "isbn"];
const MEASUREMENT_WORDS: [&str; 8] = ["age", "year", "years", "height", "weight", "score", "price", "temperature"];

/// In lower case, split at punctuation and at the capitals of `CustomerID`.
fn words(name: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut follows_lower_case = false;
    for c in name.chars() {
        if !c.is_alphanumeric() || (follows_lower_case && c.is_uppercase()) {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut().filter(|_| c.is_alphanumeric()) {
            word.extend(c.to_lowercase());
        }
        follows_lower_case = c.is_lowercase();
    }
    words.retain(|word| !word.is_empty());
    words
}

pub(super) fn names_identifier(name: &str) -> bool {
    let words = words(name);
    let (Some(first), Some(last)) = (words.first(), words.last()) else { return false };
    let is_run_together = last.ends_with("id") && !WORDS_IN_ID.iter().any(|word| last.ends_with(word));
    first == "id" || IDENTIFIER_WORDS.contains(&last.as_str()) || is_run_together
}

/// As in `Order No.`; but `No. of rooms` counts something.
pub(super) fn names_serial_number(name: &str) -> bool {
    words(name).last().is_some_and(|last| ["no", "nr", "number"].contains(&last.as_str()))
}

/// Such as a postal code, whose digits are no quantity.
pub(super) fn names_code(name: &str) -> bool {
    let words = words(name);
    // But `lines of code` are one.
    words.last().is_some_and(|last| CODE_WORDS.contains(&last.as_str())) && !words.iter().any(|word| word == "of")
}

pub(super) fn names_measurement(name: &str) -> bool {
    words(name).iter().any(|word| MEASUREMENT_WORDS.contains(&word.as_str()))
}
