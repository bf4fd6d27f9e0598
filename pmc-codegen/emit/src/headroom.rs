//! `headroom`: how far one parameter can move before a requirement fails.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;

impl Emitter<'_> {
    /// `input` and `setting` add a setting to the signature and to a call, or are empty.
    pub(super) fn headroom(&self, [input, setting]: &[TokenStream; 2]) -> TokenStream {
        let real = &self.real;
        let validate =
            if input.is_empty() { quote!(end.validate()) } else { quote!(setting.validate(&end)) };
        quote! {
                    /// How far down and up the parameter at this place in [`Params::NAMES`] can move, with the
                    /// others fixed. The requirement holds at every valid point between. None unless [`check`]
                    /// says that it holds at `p`.
                    ///
                    /// Each end is a valid point, and usually short of the true limit by at most 0.2% of its
                    /// distance. Cost: some 50 calls of [`check_within`], and at most 320.
                    pub fn headroom(p: &Params #input, param: usize) -> Result<Option<(#real, #real)>, ParamError> {
                        let start = *p.to_array().get(param).ok_or(ParamError { condition: "the place of a parameter" })?;
                        if check(p #setting)? != Verdict::Holds {
                            return Ok(None);
                        }
                        let moved = |value: #real| {
                            let mut values = p.to_array();
                            values.iter_mut().skip(param).take(1).for_each(|own| *own = value);
                            Params::from_array(values)
                        };
                        let holds = &mut |from: #real, to: #real| {
        let near = moved(from);
        let end = moved(to);
                            let (low, high) = if from < to { (&near, &end) } else { (&end, &near) };
                            #validate.is_ok() && check_within(low, high #setting) == Ok(Verdict::Holds)
                        };
                        Ok(Some((runtime::headroom::reach(start, -1.0, holds), runtime::headroom::reach(start, 1.0, holds))))
                    }
                }
    }
}
