//! A module for each interface that a script imports, in the shape that `jco guest-types` declares.
//! `src/values.rs` has what the written code uses.

use heck::{ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use wit_parser::{
    Function, FunctionKind, Handle, Interface, Resolve, Type, TypeDefKind, TypeId, TypeOwner,
};

use crate::Result;

pub fn generate(wit: &str) -> Result<String> {
    let mut resolve = Resolve::default();
    resolve.push_dir(wit)?;
    let (writer, mut code, mut arms) = (Writer(&resolve), String::new(), String::new());
    for (id, interface) in resolve.interfaces.iter() {
        let module = name_of(&interface.name).to_upper_camel_case() + "Module";
        code += &writer.interface(&module, interface);
        arms += &format!(
            "{:?} => Module::declare_def::<{module}, _>(ctx.clone(), name),",
            resolve.id_of(id).unwrap_or_default()
        );
    }
    Ok(format!(
        "{code} pub fn declare<'js>(ctx: &Ctx<'js>, name: &str) -> Option<Result<Module<'js>>> {{
            Some(match name {{ {arms} _ => return None }})
        }}"
    ))
}

fn name_of(name: &Option<String>) -> &str {
    name.as_deref().unwrap_or_default()
}

fn joined<T>(items: impl IntoIterator<Item = T>, each: impl Fn(T) -> String) -> String {
    items.into_iter().map(each).collect()
}

struct Writer<'a>(&'a Resolve);

impl Writer<'_> {
    fn kind(&self, ty: Type) -> Option<&TypeDefKind> {
        let Type::Id(id) = ty else { return None };
        match &self.0.types[id].kind {
            TypeDefKind::Type(other) => self.kind(*other),
            kind => Some(kind),
        }
    }

    fn path(&self, id: TypeId) -> String {
        let ty = &self.0.types[id];
        let TypeOwner::Interface(owner) = ty.owner else {
            return String::new();
        };
        format!(
            "wit::{}::{}",
            name_of(&self.0.interfaces[owner].name),
            name_of(&ty.name).to_upper_camel_case()
        )
    }

    /// Whether this type, or any inside it, is such a one.
    fn holds(&self, ty: Type, is_such: &impl Fn(Type) -> bool) -> bool {
        let inner: Vec<Type> = match self.kind(ty) {
            Some(TypeDefKind::Record(record)) => {
                record.fields.iter().map(|field| field.ty).collect()
            }
            Some(TypeDefKind::Variant(variant)) => {
                variant.cases.iter().filter_map(|case| case.ty).collect()
            }
            Some(TypeDefKind::Option(inner) | TypeDefKind::List(inner)) => vec![*inner],
            _ => Vec::new(),
        };
        is_such(ty) || inner.into_iter().any(|ty| self.holds(ty, is_such))
    }

    /// How wit-bindgen takes a parameter that has been converted into `name`.
    fn argument(&self, name: &str, ty: Type) -> String {
        let is_sequence =
            |ty| ty == Type::String || matches!(self.kind(ty), Some(TypeDefKind::List(_)));
        match self.kind(ty) {
            Some(TypeDefKind::Handle(Handle::Borrow(id))) => {
                format!("&*borrowed::<{}>({name})?,", self.path(*id))
            }
            Some(TypeDefKind::List(Type::U8)) => format!("&Vec::<u8>::from_script({name})?,"),
            Some(TypeDefKind::List(_)) => format!("&Vec::from_script({name})?,"),
            Some(TypeDefKind::Option(Type::String)) => {
                format!("Option::<String>::from_script({name})?.as_deref(),")
            }
            _ if ty == Type::String => format!("&String::from_script({name})?,"),
            _ if self.holds(ty, &is_sequence) => format!("&FromScript::from_script({name})?,"),
            _ => format!("FromScript::from_script({name})?,"),
        }
    }

    fn function(&self, interface: &str, function: &Function) -> String {
        let is_method = matches!(function.kind, FunctionKind::Method(_));
        let arguments = joined(
            function.params.iter().enumerate(),
            |(index, param)| match index.checked_sub(is_method.into()) {
                Some(index) => self.argument(&format!("argument(&call, {index})"), param.ty),
                None => self.argument("call.this()", param.ty),
            },
        );
        let name = function.item_name();
        let (target, owner) = match function.kind {
            FunctionKind::Constructor(id) => (format!("{}::new", self.path(id)), Some(id)),
            FunctionKind::Method(id) | FunctionKind::Static(id) => (
                format!("{}::{}", self.path(id), name.to_snake_case()),
                Some(id),
            ),
            _ => (format!("wit::{interface}::{}", name.to_snake_case()), None),
        };
        let body = format!("|call| {target}({arguments}).into_script(call.ctx())");
        let class = owner
            .map(|id| name_of(&self.0.types[id].name).to_upper_camel_case())
            .unwrap_or_default();
        let name = name.to_lower_camel_case();
        match function.kind {
            FunctionKind::Constructor(_) => format!("class_{class}.construct_with({body})?;"),
            FunctionKind::Method(_) => {
                format!("class_{class}.prototype.set({name:?}, native(ctx, {body})?)?;")
            }
            FunctionKind::Static(_) => {
                format!("class_{class}.statics.set({name:?}, native(ctx, {body})?)?;")
            }
            _ => format!("exports.export({name:?}, native(ctx, {body})?)?;"),
        }
    }

    /// The bodies of `into_script` and `from_script`.
    fn conversions(&self, id: TypeId) -> Option<(String, String)> {
        let field = |name: &str| {
            (
                name.to_snake_case().replace("match", "match_"),
                name.to_lower_camel_case(),
            )
        };
        Some(match &self.0.types[id].kind {
            TypeDefKind::Resource => ("wrapped(ctx, self)".into(), String::new()),
            TypeDefKind::Record(record) => {
                let fields = || record.fields.iter().map(|each| field(&each.name));
                let into = joined(fields(), |(rust, js)| {
                    format!("({js:?}, self.{rust}.into_script(ctx)?),")
                });
                let from = joined(fields(), |(rust, js)| {
                    format!("{rust}: member(&value, {js:?})?,")
                });
                (
                    format!("object(ctx, [{into}])"),
                    format!("Ok(Self {{ {from} }})"),
                )
            }
            TypeDefKind::Flags(flags) => {
                let flags = || {
                    flags.flags.iter().map(|flag| {
                        (
                            flag.name.to_shouty_snake_case(),
                            flag.name.to_lower_camel_case(),
                        )
                    })
                };
                let into = joined(flags(), |(rust, js)| {
                    format!("({js:?}, (self & Self::{rust} == Self::{rust}).into_script(ctx)?),")
                });
                let from = joined(flags(), |(rust, js)| {
                    format!(
                        "| if member(&value, {js:?})? {{ Self::{rust} }} else {{ Self::empty() }}"
                    )
                });
                (
                    format!("object(ctx, [{into}])"),
                    format!("Ok(Self::empty() {from})"),
                )
            }
            TypeDefKind::Enum(cases) => {
                let cases = || {
                    cases
                        .cases
                        .iter()
                        .map(|case| (case.name.to_upper_camel_case(), &case.name))
                };
                let into = joined(cases(), |(rust, js)| format!("Self::{rust} => {js:?},"));
                let from = joined(cases(), |(rust, js)| format!("{js:?} => Self::{rust},"));
                (
                    format!("match self {{ {into} }}.into_script(ctx)"),
                    format!(
                        "Ok(match &*String::from_script(value)? {{ {from} _ => return Err(unknown_case()) }})"
                    ),
                )
            }
            TypeDefKind::Variant(variant) => {
                let cases = || {
                    variant.cases.iter().map(|case| {
                        (
                            case.name.to_upper_camel_case(),
                            &case.name,
                            case.ty.is_some(),
                        )
                    })
                };
                let into = joined(cases(), |(rust, js, has_value)| match has_value {
                    true => format!("Self::{rust}(inner) => tagged(ctx, {js:?}, inner),"),
                    false => format!("Self::{rust} => tagged(ctx, {js:?}, ()),"),
                });
                let from = joined(cases(), |(rust, js, has_value)| {
                    format!(
                        "{js:?} => Self::{rust}{},",
                        if has_value {
                            "(member(&value, \"val\")?)"
                        } else {
                            ""
                        }
                    )
                });
                (
                    format!("match self {{ {into} }}"),
                    format!(
                        "Ok(match &*member::<String>(&value, \"tag\")? {{ {from} _ => return Err(unknown_case()) }})"
                    ),
                )
            }
            _ => return None,
        })
    }

    fn interface(&self, module: &str, interface: &Interface) -> String {
        let (mut code, mut names, mut before, mut after) =
            (String::new(), Vec::new(), String::new(), String::new());
        for &id in interface.types.values() {
            let (Some((into, from)), path) = (self.conversions(id), self.path(id)) else {
                continue;
            };
            code += &format!(
                "impl IntoScript for {path} {{ fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {{ {into} }} }}\n"
            );
            let is_owned = |ty| {
                matches!(
                    self.kind(ty),
                    Some(TypeDefKind::Resource | TypeDefKind::Handle(_))
                )
            };
            if !self.holds(Type::Id(id), &is_owned) {
                code += &format!(
                    "impl FromScript for {path} {{ fn from_script(value: Value) -> Result<Self> {{ {from} }} }}\n"
                );
            }
            if self.0.types[id].kind == TypeDefKind::Resource {
                let class = name_of(&self.0.types[id].name).to_upper_camel_case();
                before += &format!("let mut class_{class} = ResourceClass::of::<{path}>(ctx)?;");
                after += &format!("exports.export({class:?}, class_{class}.finish()?)?;");
                names.push(class);
            }
        }
        let free = interface
            .functions
            .values()
            .filter(|function| function.kind == FunctionKind::Freestanding);
        names.extend(free.map(|function| function.name.to_lower_camel_case()));
        let functions = joined(interface.functions.values(), |function| {
            self.function(name_of(&interface.name), function) + "\n"
        });
        format!(
            "{code} struct {module};
            impl ModuleDef for {module} {{
                fn declare(to: &Declarations) -> Result<()> {{ declare_all(to, &{names:?}) }}
                fn evaluate<'js>(ctx: &Ctx<'js>, exports: &Exports<'js>) -> Result<()> {{ {before} {functions} {after} Ok(()) }}
            }}\n"
        )
    }
}
