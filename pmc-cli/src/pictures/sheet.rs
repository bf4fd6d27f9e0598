//! The one writer of CSV.

use pmc_codegen::internal::printable;

/// Rows of equal length, quoted as RFC 4180 says, with `\n` at the end of each.
pub struct Sheet(csv::Writer<Vec<u8>>);

impl Sheet {
    pub fn new() -> Self {
        Self(csv::Writer::from_writer(Vec::new()))
    }

    /// A cell with a name from the user must have gone through `text`.
    pub fn add_row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0.write_record(cells).expect("the rows have one length, and go to memory");
    }

    pub fn finish(self) -> String {
        let bytes = self.0.into_inner().expect("the rows go to memory");
        String::from_utf8(bytes).expect("each cell is a string")
    }
}

/// A cell that a spreadsheet shows as text and never runs, even if it splits at `;`.
pub fn text(name: &str) -> String {
    let disarm = |part: &str| {
        let is_formula =
            part.trim_start_matches([' ', '"']).trim_start().starts_with(['=', '+', '-', '@']);
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    printable(name).split(';').map(disarm).collect::<Vec<_>>().join(";")
}
