//! The four markup declarations.

use super::cursor::DtdCursor;
use super::subset::{Subset, SubsetReader};
use super::tables::Entity;
use super::tables::Internal;
use super::{DECLARATION_BYTES, Normaliser};
use crate::sax::event::AttributeType;
use crate::sax::fault::{Fault, Scan};
use crate::sax::reference::{self, Reference};

impl SubsetReader<'_> {
    /// `elementdecl | AttlistDecl | EntityDecl | NotationDecl`
    pub(super) fn markup(&mut self, cursor: &mut DtdCursor<'_>) -> Scan<()> {
        let Some(keyword) = cursor.eat_any(&["<!ELEMENT", "<!ATTLIST", "<!ENTITY", "<!NOTATION"])
        else {
            return Err(Fault::new(
                cursor.at,
                "expected an ELEMENT, ATTLIST, ENTITY or NOTATION declaration",
            ));
        };
        cursor.space()?;
        match keyword {
            "<!ELEMENT" => element(cursor)?,
            "<!ATTLIST" => self.attribute_list(cursor)?,
            "<!ENTITY" => self.entity(cursor)?,
            _ => notation(cursor)?,
        }
        cursor.close()
    }

    /// `Name (S Name S AttType S DefaultDecl)*`
    fn attribute_list(&mut self, cursor: &mut DtdCursor<'_>) -> Scan<()> {
        let element = cursor.name()?;
        while cursor.skip_space() && !cursor.rest().starts_with('>') {
            let name = cursor.name()?;
            cursor.space()?;
            let declared = attribute_type(cursor)?;
            cursor.space()?;
            let default = match cursor.eat_any(&["#REQUIRED", "#IMPLIED"]) {
                Some(_) => None,
                None => Some(self.default_value(cursor, declared.is_tokens())?),
            };
            if !self.is_muted {
                self.dtd.declare_attribute(element, name, declared, default);
                self.check_size(0)
                    .map_err(|fault| fault.moved_to(cursor.at))?;
            }
        }
        Ok(())
    }

    /// `('#FIXED' S)? AttValue`
    fn default_value(&mut self, cursor: &mut DtdCursor<'_>, is_tokens: bool) -> Scan<String> {
        if cursor.eat("#FIXED") {
            cursor.space()?;
        }
        let (raw, start) = cursor.literal()?;
        let mut value = String::new();
        let is_original = self.is_original();
        let checked = if self.is_muted {
            raw.match_indices(['<', '&'])
                .try_for_each(|(at, mark)| match mark {
                    "<" => Err(Fault::new(at, "`<` is not allowed in an attribute value")),
                    _ => reference::parse(raw, at, self.options).map(drop),
                })
        } else {
            let normaliser =
                Normaliser::new(Some(&self.dtd), self.options, self.allowance, self.offset);
            normaliser.append(raw, is_original, is_tokens, &mut value)
        };
        checked.map_err(|fault| Fault {
            at: start + fault.at,
            ..fault
        })?;
        Ok(value)
    }

    /// `('%' S)? Name S (EntityValue | ExternalID NDataDecl?)`
    fn entity(&mut self, cursor: &mut DtdCursor<'_>) -> Scan<()> {
        let is_parameter = cursor.eat("%");
        if is_parameter {
            cursor.space()?;
        }
        let name = cursor.local_name()?;
        cursor.space()?;
        let mut text = String::new();
        let entity = if cursor.at_quote() {
            let (raw, start) = cursor.literal()?;
            let is_whole = self.entity_value(
                DtdCursor {
                    text: &cursor.text[..start + raw.len()],
                    at: start,
                },
                &mut text,
            )?;
            let id = if is_parameter {
                self.parameters.len()
            } else {
                self.dtd.entities.len()
            };
            if is_whole {
                Entity::Internal(Internal::new(id, &text))
            } else {
                Entity::External
            }
        } else if !cursor.external_id(false)? {
            return Err(cursor.expected("a quoted value, `SYSTEM` or `PUBLIC`"));
        } else if !is_parameter && cursor.skip_space() && cursor.eat("NDATA") {
            cursor.space()?;
            cursor.name()?;
            Entity::Unparsed
        } else {
            if is_parameter && !self.parameters.contains_key(name) {
                let file = last_literal(&cursor.text[..cursor.at]);
                self.dtd.bytes += file.len();
                self.parameter_files.insert(name.into(), file.into());
            }
            Entity::External
        };
        let table = if is_parameter {
            &mut self.parameters
        } else {
            &mut self.dtd.entities
        };
        // The first declaration binds.
        if !self.is_muted && !table.contains_key(name) {
            table.insert(name.into(), entity);
            self.dtd.bytes += DECLARATION_BYTES + name.len() + text.len();
        }
        Ok(())
    }

    /// Appends the replacement text of an `EntityValue`. Returns false if part of it is in a file
    /// that is not read.
    fn entity_value(&mut self, mut cursor: DtdCursor<'_>, out: &mut String) -> Scan<bool> {
        let mut is_whole = true;
        while let Some(found) = cursor.rest().find(['%', '&', '\r']) {
            out.push_str(&cursor.rest()[..found]);
            cursor.at += found;
            let at = cursor.at;
            if cursor.eat("\r") {
                if self.is_original() {
                    cursor.eat("\n");
                }
                out.push(if self.is_original() { '\n' } else { '\r' });
            } else if cursor.rest().starts_with('&') {
                let reference;
                (reference, cursor.at) = reference::parse(cursor.text, at, self.options)?;
                match reference {
                    Reference::Char(c) => out.push(c),
                    Reference::Entity => out.push_str(&cursor.text[at..cursor.at]),
                }
            } else if self.subset == Subset::External {
                let mut is_inner_whole = true;
                is_whole &= self.parameter(&mut cursor, |reader, text| {
                    reader
                        .entity_value(DtdCursor { text, at: 0 }, out)
                        .map(|whole| is_inner_whole = whole)
                })? && is_inner_whole;
            } else {
                return Err(Fault::new(
                    at,
                    "`%` is not allowed in an entity's value in the internal subset",
                ));
            }
        }
        out.push_str(cursor.rest());
        Ok(is_whole)
    }
}

/// What is between the quotes that `text` ends with.
fn last_literal(text: &str) -> &str {
    let (before, quote) = text.split_at(text.len() - 1);
    before.rsplit(quote).next().unwrap_or_default()
}

/// `Name S contentspec`
fn element(cursor: &mut DtdCursor<'_>) -> Scan<()> {
    cursor.name()?;
    cursor.space()?;
    if cursor.eat_any(&["EMPTY", "ANY"]).is_some() {
        return Ok(());
    }
    cursor.expect("(")?;
    cursor.skip_space();
    if !cursor.eat("#PCDATA") {
        return children(cursor);
    }
    if alternatives(cursor, DtdCursor::name)? > 0 {
        return cursor.expect("*");
    }
    cursor.eat("*");
    Ok(())
}

/// `children`, after its `(`.
fn children(cursor: &mut DtdCursor<'_>) -> Scan<()> {
    const REPEATS: &[&str] = &["?", "*", "+"];
    // The separator of each open group, once it is known.
    let mut groups: Vec<Option<u8>> = vec![None];
    loop {
        cursor.skip_space();
        if cursor.eat("(") {
            groups.push(None);
            continue;
        }
        cursor.name()?;
        cursor.eat_any(REPEATS);
        loop {
            let Some(separator) = groups.last_mut() else {
                return Ok(());
            };
            cursor.skip_space();
            match cursor.rest().bytes().next() {
                Some(b')') => {
                    cursor.at += 1;
                    cursor.eat_any(REPEATS);
                    groups.pop();
                }
                Some(found @ (b'|' | b',')) if *separator.get_or_insert(found) == found => {
                    cursor.at += 1;
                    break;
                }
                _ => return Err(cursor.expected("`)` or the group's separator")),
            }
        }
    }
}

/// `(S? '|' S? item)* S? ')'`. Returns how many items there were.
fn alternatives<'a>(
    cursor: &mut DtdCursor<'a>,
    item: fn(&mut DtdCursor<'a>) -> Scan<&'a str>,
) -> Scan<usize> {
    let mut count = 0;
    loop {
        cursor.skip_space();
        if !cursor.eat("|") {
            return cursor.expect(")").map(|()| count);
        }
        cursor.skip_space();
        item(cursor)?;
        count += 1;
    }
}

/// `AttType`
fn attribute_type(cursor: &mut DtdCursor<'_>) -> Scan<AttributeType> {
    let named = [
        "CDATA", "IDREFS", "IDREF", "ID", "ENTITY", "ENTITIES", "NMTOKENS", "NMTOKEN",
    ];
    if let Some(name) = named.into_iter().find(|it| cursor.eat(it)) {
        return Ok(match name {
            "CDATA" => AttributeType::Text,
            "ID" => AttributeType::Id,
            "IDREF" | "IDREFS" => AttributeType::References,
            _ => AttributeType::Tokens,
        });
    }
    let item = if cursor.eat("NOTATION") {
        cursor.space()?;
        DtdCursor::name
    } else {
        DtdCursor::token
    };
    if !cursor.eat("(") {
        return Err(cursor.expected("an attribute type"));
    }
    cursor.skip_space();
    item(cursor)?;
    alternatives(cursor, item).map(|_| AttributeType::Tokens)
}

/// `Name S (ExternalID | PublicID)`
fn notation(cursor: &mut DtdCursor<'_>) -> Scan<()> {
    cursor.local_name()?;
    cursor.space()?;
    if cursor.external_id(true)? {
        Ok(())
    } else {
        Err(cursor.expected("`SYSTEM` or `PUBLIC`"))
    }
}
