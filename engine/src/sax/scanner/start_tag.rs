//! Start tags, in the general reader.

use std::collections::HashSet;
use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::{MOST_ATTRIBUTES, ScanText, Scanner};
use crate::mode::Mode;
use crate::sax::chars::{name_at, skip_space, split_qname};
use crate::sax::dtd::{AttributeList, Normaliser};
use crate::sax::fault::{DROP_STRICT, Fault, Scan, brief};
use crate::sax::names::{LONGEST, Meaning, NameInfo, NameRole};
use crate::sax::namespaces::objection;
use crate::sax::tag::{Attributes, Slot, TextOrigin, ValueForm};
use crate::sax::{Content, Handler, Interest, StartTag, find, reference};

/// A name, and the lexeme in which it is written at `offset`.
struct PrefixUse<'a> {
    lexeme: &'a [u8],
    name: &'a str,
    offset: usize,
    role: NameRole,
    /// The DTD gives this element's attributes defaults or types.
    is_declared: bool,
}

impl Scanner {
    /// `STag ::= '<' Name (S Attribute)* S? '>'`, or `EmptyElemTag`.
    pub(super) fn start_tag<H: Handler>(
        &mut self,
        tag: ScanText<'_>,
        at: usize,
        handler: &mut H,
    ) -> Scan<usize> {
        let name = name_at(tag.text, at + 1);
        if name.is_empty() {
            return Err(Fault::expected(tag.text, at + 1, "an element name"));
        }
        if self.open.depth() == 0 {
            self.enter_body(at)?;
        }
        if self.open.depth() >= self.options.max_depth {
            return Err(Fault::too_deep(at, self.options.max_depth));
        }
        if let Some(children) = &mut self.children
            && self.open.depth() <= children.depth
        {
            let is_written = matches!(tag.origin, TextOrigin::Stream(_));
            let offset = is_written.then(|| tag.origin.span(at, at).start);
            children.add(name, self.open.depth(), offset);
        }
        if self.names.is_full() || self.shapes.is_full() {
            self.forget_symbols();
        }
        let dtd = self
            .dtd
            .as_ref()
            .filter(|dtd| dtd.affects_attributes())
            .cloned();
        let list = dtd.as_ref().and_then(|dtd| dtd.attributes_of(name));
        let name_end = at + 1 + name.len();
        let (end, is_empty) = self.read_attributes(tag, name_end, list)?;
        self.refuse_repeats(tag.text, at, |slot, spare| {
            Some(slot.written_name(tag.text, spare).as_bytes())
        })?;
        if let Some(list) = list {
            self.supply_defaults(tag, at, list)?;
        }
        let inherited = self.namespaces.len();
        self.bind_namespaces(tag.text, at)?;
        let lexeme = &tag.text.as_bytes()[at..=name_end];
        let usage = PrefixUse {
            lexeme,
            name,
            offset: 1,
            role: NameRole::Element,
            is_declared: list.is_some(),
        };
        let meaning = self
            .resolve(usage, handler)
            .map_err(|fault| fault.moved_to(at + 1))?;
        self.resolve_attributes(tag.text, at, handler)?;
        // Depth alone bounds the stack of short names, which are all that the fast loop sees.
        let is_bulky = lexeme.len() > LONGEST || self.namespaces.len() > inherited;
        if is_bulky && self.open.bytes() + self.namespaces.bytes() > self.options.max_memory {
            return Err(Fault::too_large(
                at,
                "the stack of open elements",
                self.options.max_memory,
            ));
        }

        self.attributes.list_uses();
        let Attributes { slots, uses, spare } = &self.attributes;
        let start = StartTag {
            text: tag.text,
            origin: tag.origin,
            bounds: [at, name_end, end],
            leaf: None,
            meaning,
            slots,
            uses,
            spare,
            namespaces: &self.namespaces,
            inherited,
        };
        let inner = if self.interest == Interest::Skip {
            Interest::Skip
        } else {
            handler.start(&start)
        };
        handler.content(Content::Start(&start), start.span().end);
        if is_empty {
            handler.content(Content::End(name), start.span().end);
            if inner != Interest::Skip {
                handler.end(tag.origin.span(end, end));
            }
            self.namespaces.truncate(inherited);
        } else {
            self.open.push(
                &tag.text.as_bytes()[at + 1..],
                name.len(),
                inherited,
                self.interest,
            );
            self.interest = inner;
        }
        Ok(end)
    }

    /// Reads the rest of the tag. Returns where it ends and whether the element is empty.
    fn read_attributes(
        &mut self,
        tag: ScanText<'_>,
        mut at: usize,
        list: Option<&AttributeList>,
    ) -> Scan<(usize, bool)> {
        let text = tag.text;
        self.attributes.clear();
        loop {
            let start = skip_space(text, at);
            match text.as_bytes()[start..] {
                [b'>', ..] => return Ok((start + 1, false)),
                [b'/', b'>', ..] => return Ok((start + 2, true)),
                _ if start == at => {
                    return Err(Fault::expected(text, at, "white space, `>` or `/>`"));
                }
                _ => {}
            }
            let name = name_at(text, start);
            if name.is_empty() {
                return Err(Fault::expected(
                    text,
                    start,
                    "an attribute name, `>` or `/>`",
                ));
            }
            let equals = skip_space(text, start + name.len());
            if !text[equals..].starts_with('=') {
                return Err(Fault::expected(text, equals, "`=`"));
            }
            let open = skip_space(text, equals + 1);
            let (close, mut form) = survey_value(text, open)?;
            let mut value = [open + 1 - at, 0];
            let attribute_type = list.map(|list| list.type_of(name)).unwrap_or_default();
            let is_tokens = attribute_type.is_tokens();
            if form == ValueForm::Expanded || is_tokens || !tag.is_stream() {
                let out = &mut self.attributes.spare;
                let from = out.len();
                let dtd = self.dtd.as_deref();
                let offset = tag.origin.span(open, open).start;
                Normaliser::new(dtd, &self.options, &mut self.allowance, offset)
                    .append(&text[open + 1..close], tag.is_stream(), is_tokens, out)
                    .map_err(|fault| Fault {
                        at: open + 1 + fault.at,
                        ..fault
                    })?;
                value = [from, out.len()];
                form = ValueForm::Expanded;
            }
            let [name, value, whole] = [
                [start - at, start - at + name.len()],
                value,
                [at, close + 1],
            ]
            .map(|bounds| bounds.map(|at| at as u32));
            self.attributes.slots.push(Slot {
                meaning: Meaning::default(),
                name,
                value,
                whole,
                form,
                attribute_type,
            });
            // The fast loop takes a few dozen attributes without asking.
            if self.attributes.slots.len() > MOST_ATTRIBUTES
                && self.attributes.bytes() > self.options.max_memory
            {
                return Err(Fault::too_large(start, "a tag", self.options.max_memory));
            }
            at = close + 1;
        }
    }

    fn supply_defaults(&mut self, tag: ScanText<'_>, at: usize, list: &AttributeList) -> Scan<()> {
        let slots = &self.attributes.slots;
        let mut written = slots.iter().map(|slot| slot.written_name(tag.text, ""));
        for (name, value) in list.defaults_besides(&mut written) {
            let offset = tag.origin.span(at, at).start;
            self.allowance
                .spend(name.len() + value.len(), offset)
                .map_err(|fault| fault.moved_to(at))?;
            self.attributes
                .supply(name, value, Meaning::default())
                .attribute_type = list.type_of(name);
        }
        Ok(())
    }

    /// Takes the declarations out of the attributes and puts them in force.
    fn bind_namespaces(&mut self, text: &str, at: usize) -> Scan<()> {
        let slots = &mut self.attributes.slots;
        let spare = &self.attributes.spare;
        let mut kept = 0;
        for index in 0..slots.len() {
            let slot = slots[index];
            let name = slot.written_name(text, spare);
            let prefix = match name
                .starts_with("xmlns")
                .then(|| split_qname(name))
                .flatten()
            {
                Some(("", "xmlns")) => "",
                Some(("xmlns", prefix)) => prefix,
                _ => {
                    slots[kept] = slot;
                    kept += 1;
                    continue;
                }
            };
            let uri = slot.value(text, spare);
            if let Some(objection) = objection(prefix, &uri) {
                return Err(Fault::new(place_of(&slot, at), objection));
            }
            self.namespaces.bind(prefix, &uri);
        }
        slots.truncate(kept);
        Ok(())
    }

    fn resolve_attributes<H: Handler>(
        &mut self,
        text: &str,
        at: usize,
        handler: &mut H,
    ) -> Scan<()> {
        let mut attributes = std::mem::take(&mut self.attributes);
        let mut prefixed = 0;
        for slot in &mut attributes.slots {
            let name = slot.written_name(text, &attributes.spare);
            let (lexeme, offset) = match slot.form {
                ValueForm::Supplied => (name.as_bytes(), 0),
                _ => {
                    let whole = &text.as_bytes()[slot.whole[0] as usize..slot.whole[1] as usize];
                    let quote = whole
                        .iter()
                        .position(|byte| matches!(byte, b'"' | b'\''))
                        .unwrap_or_default();
                    (&whole[..=quote], slot.name[0] as usize)
                }
            };
            let usage = PrefixUse {
                lexeme,
                name,
                offset,
                role: NameRole::Attribute,
                is_declared: false,
            };
            slot.meaning = self
                .resolve(usage, handler)
                .map_err(|fault| fault.moved_to(place_of(slot, at)))?;
            prefixed += usize::from(slot.meaning.local > 0);
        }
        self.attributes = attributes;
        if prefixed < 2 {
            return Ok(());
        }
        self.refuse_repeats(text, at, |slot, spare| {
            let name = self
                .namespaces
                .name(slot.written_name(text, spare), slot.meaning);
            (!name.uri.is_empty()).then_some((name.local, name.uri))
        })
    }

    /// The meaning of a name, from the table if it is there.
    fn resolve<H: Handler>(&mut self, usage: PrefixUse<'_>, handler: &mut H) -> Scan<Meaning> {
        let PrefixUse {
            lexeme,
            name,
            offset,
            role,
            is_declared,
        } = usage;
        let scope = if is_declared {
            self.namespaces.scope().hidden()
        } else {
            self.namespaces.scope()
        };
        if let Some(label) = self.names.get(lexeme, scope) {
            return Ok(label.meaning);
        }
        let Some((prefix, local)) = split_qname(name).filter(|&(prefix, _)| prefix != "xmlns")
        else {
            return Err(Fault::new(
                0,
                format!(
                    "`{}` is not a valid name where namespaces apply",
                    brief(name)
                ),
            ));
        };
        let (mut meaning, is_bound) = self.namespaces.resolve(prefix, role);
        if !is_bound && self.options.mode == Mode::Strict {
            return Err(
                Fault::new(0, format!("the prefix `{}` is not declared", brief(prefix)))
                    .help(DROP_STRICT),
            );
        }
        let expanded = self.namespaces.name(name, meaning);
        meaning.symbol = handler.symbol(expanded);
        // Two prefixes may stand for one URI, and an undeclared one stands for itself.
        let hash =
            FxBuildHasher.hash_one((local, if is_bound { expanded.uri } else { prefix })) as u32;
        let name = [offset as u8, (offset + name.len()) as u8];
        let id = match role {
            NameRole::Attribute => self.names.len() as u16,
            NameRole::Element if lexeme.last() == Some(&b'>') => 0,
            NameRole::Element => self.shapes.add_bare(),
        };
        self.names.put(
            lexeme,
            scope,
            NameInfo {
                meaning,
                hash,
                name,
                id,
            },
        );
        Ok(meaning)
    }

    /// Fails at the first attribute whose key an earlier one has.
    fn refuse_repeats<'a, K: Eq + Hash>(
        &'a self,
        text: &str,
        at: usize,
        key: impl Fn(&Slot, &'a str) -> Option<K>,
    ) -> Scan<()> {
        const FEW: usize = 16;
        let slots = &self.attributes.slots;
        let spare = self.attributes.spare.as_str();
        let mut keyed = slots
            .iter()
            .filter_map(|slot| Some((slot, key(slot, spare)?)));
        let repeat = if slots.len() <= FEW {
            let mut seen = smallvec::SmallVec::<[K; FEW]>::new();
            keyed.find_map(|(slot, key)| {
                let repeat = seen.contains(&key).then_some(slot);
                seen.push(key);
                repeat
            })
        } else {
            let mut seen = HashSet::with_capacity(slots.len());
            keyed.find_map(|(slot, key)| (!seen.insert(key)).then_some(slot))
        };
        repeat.map_or(Ok(()), |slot| {
            let name = brief(slot.written_name(text, spare));
            Err(Fault::new(
                place_of(slot, at),
                format!("the attribute `{name}` is given twice"),
            ))
        })
    }
}

/// Where to report a fault in an attribute of the tag at `tag`.
fn place_of(slot: &Slot, tag: usize) -> usize {
    if slot.form == ValueForm::Supplied {
        tag
    } else {
        (slot.whole[0] + slot.name[0]) as usize
    }
}

/// Finds the quote that closes the `AttValue` at `open`, and what the value needs.
fn survey_value(text: &str, open: usize) -> Scan<(usize, ValueForm)> {
    let bytes = text.as_bytes();
    let Some(&quote @ (b'"' | b'\'')) = bytes.get(open) else {
        return Err(Fault::expected(text, open, "a quoted value"));
    };
    let mut form = ValueForm::Written;
    let mut at = open + 1;
    while let Some(len) = find(&bytes[at..], |it| it.is(b'<') | it.is(b'&') | it.is(quote)) {
        at += len;
        match bytes[at] {
            b'<' => return Err(Fault::new(at, "`<` is not allowed in an attribute value")),
            b'&' if reference::built_in(&bytes[at..]).is_none() => form = ValueForm::Expanded,
            b'&' => {}
            _ => return Ok((at, form)),
        }
        at += 1;
    }
    Err(Fault::expected(text, text.len(), "a closing quote"))
}
