//! The entry points for the methods of `Monitor`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{ImplItem, Item};

use super::{Argument, Returns, Writer};

impl Writer<'_> {
    pub(super) fn monitor(&mut self, saved_bytes: usize) {
        if !self.has("Monitor") {
            return;
        }
        let real = &self.real.to_string();
        self.comment("The monitor. A memory of 0 never fades, and `save` needs so many bytes.");
        self.header +=
            &format!("#define {}_SAVED_BYTES {saved_bytes}\n", self.prefix.to_uppercase());
        let reads = ("monitor", "&Monitor");
        let writes = ("monitor", "&mutMonitor");
        self.method(
            "new",
            &[("given", "&Given"), ("out", "out Monitor")],
            quote!(put(out, model::Monitor::new(given.into())); OK),
        );
        self.method(
            "set_given",
            &[writes, ("given", "&Given")],
            quote!(monitor.given = given.into(); OK),
        );
        let event = quote!(let Some(&event) = model::Event::ALL.get(event as usize) else { return INVALID };);
        self.method(
            "observe",
            &[writes, ("event", "i32")],
            quote!(#event monitor.observe(event); OK),
        );
        self.method(
            "count",
            &[reads, ("event", "i32"), ("out", &format!("out {real}"))],
            quote!(#event put(out, monitor.count(event)); OK),
        );
        for name in ["set_prior", "dwell", "set_prior_dwell"] {
            if self.has_method(name) {
                let method = format_ident!("{name}");
                self.method(
                    name,
                    &[writes, ("event", "i32"), ("amount", real)],
                    quote!(#event monitor.#method(event, amount).code()),
                );
            }
        }
        self.method(
            "set_memory",
            &[writes, ("events", "u32")],
            quote!(monitor.set_memory((events > 0).then_some(events)).code()),
        );
        self.method("set_risk", &[writes, ("risk", real)], quote!(monitor.set_risk(risk).code()));
        self.method(
            "estimate",
            &[reads, ("out", "out Params")],
            quote!(put(out, monitor.estimate()); OK),
        );
        let corners = quote!(let corners = monitor.confidence(); put(low, corners.0); put(high, corners.1); OK);
        self.method("confidence", &[reads, ("low", "out Params"), ("high", "out Params")], corners);

        let buffer = |writer: &Self, (name, ty), rust: TokenStream, c: &str| {
            [
                writer.argument(name, ty),
                Argument { name: format_ident!("bytes"), rust, c: c.into() },
                writer.argument("length", "usize"),
            ]
        };
        let guard = quote!(if bytes.is_null() {
            return NULL;
        });
        let save = quote! {
            #guard
            let saved = monitor.save();
            if length < saved.len() { return INVALID; }
            unsafe { bytes.copy_from_nonoverlapping(saved.as_ptr(), saved.len()) };
            OK
        };
        self.entry(
            "monitor_save",
            &buffer(self, reads, quote!(*mut u8), "uint8_t *bytes"),
            Returns::Code,
            &save,
        );
        let restore = quote!(#guard monitor.restore(unsafe { core::slice::from_raw_parts(bytes, length) }).code());
        self.entry(
            "monitor_restore",
            &buffer(self, writes, quote!(*const u8), "const uint8_t *bytes"),
            Returns::Code,
            &restore,
        );
    }

    /// Writes the entry point `monitor_<name>`, which returns a status code.
    fn method(&mut self, name: &str, arguments: &[(&str, &str)], body: TokenStream) {
        let arguments: Vec<_> =
            arguments.iter().map(|(name, ty)| self.argument(name, ty)).collect();
        self.entry(&format!("monitor_{name}"), &arguments, Returns::Code, &body);
    }

    fn has_method(&self, name: &str) -> bool {
        let is_method =
            |item: &ImplItem| matches!(item, ImplItem::Fn(method) if method.sig.ident == name);
        self.items
            .iter()
            .any(|item| matches!(item, Item::Impl(block) if block.items.iter().any(is_method)))
    }
}
