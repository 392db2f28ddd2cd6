//! A module for each interface that a script imports, in the shape that `jco guest-types` declares.
//! `src/values.rs` has what the written code uses.

use heck::{ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use wit_parser::{
    Enum, Flags, Function, FunctionKind, Handle, Interface, Record, Resolve, Type, TypeDefKind,
    TypeId, TypeOwner, Variant, WorldItem,
};

use crate::Result;

pub fn generate(wit: &str) -> Result<String> {
    let mut resolve = Resolve::default();
    let (package, _) = resolve.push_dir(wit)?;
    let world = resolve.select_world(&[package], Some("plugin"))?;
    let writer = Writer(&resolve);
    let mut code = String::new();
    let mut arms = String::new();
    for import in resolve.worlds[world].imports.values() {
        let &WorldItem::Interface { id, .. } = import else {
            continue;
        };
        let interface = &resolve.interfaces[id];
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

/// The bodies of a type's `into_script` and `from_script`.
struct Conversions {
    into: String,
    from: String,
}

impl Conversions {
    fn of_record(record: &Record) -> Self {
        let mut members = String::new();
        let mut fields = String::new();
        for field in &record.fields {
            let rust = field.name.to_snake_case().replace("match", "match_");
            let js = field.name.to_lower_camel_case();
            members += &format!("({js:?}, self.{rust}.into_script(ctx)?),");
            fields += &format!("{rust}: member(&value, {js:?})?,");
        }
        Self {
            into: format!("object(ctx, [{members}])"),
            from: format!("Ok(Self {{ {fields} }})"),
        }
    }

    fn of_flags(flags: &Flags) -> Self {
        let mut members = String::new();
        let mut bits = String::new();
        for flag in &flags.flags {
            let rust = flag.name.to_shouty_snake_case();
            let js = flag.name.to_lower_camel_case();
            members +=
                &format!("({js:?}, (self & Self::{rust} == Self::{rust}).into_script(ctx)?),");
            bits += &format!(
                "| if member(&value, {js:?})? {{ Self::{rust} }} else {{ Self::empty() }}"
            );
        }
        Self {
            into: format!("object(ctx, [{members}])"),
            from: format!("Ok(Self::empty() {bits})"),
        }
    }

    fn of_enum(cases: &Enum) -> Self {
        let mut into_arms = String::new();
        let mut from_arms = String::new();
        for case in &cases.cases {
            let rust = case.name.to_upper_camel_case();
            let js = &case.name;
            into_arms += &format!("Self::{rust} => {js:?},");
            from_arms += &format!("{js:?} => Self::{rust},");
        }
        from_arms += "_ => return Err(unknown_case())";
        Self {
            into: format!("match self {{ {into_arms} }}.into_script(ctx)"),
            from: format!("Ok(match &*String::from_script(value)? {{ {from_arms} }})"),
        }
    }

    fn of_variant(variant: &Variant) -> Self {
        let mut into_arms = String::new();
        let mut from_arms = String::new();
        for case in &variant.cases {
            let rust = case.name.to_upper_camel_case();
            let js = &case.name;
            if case.ty.is_some() {
                into_arms += &format!("Self::{rust}(inner) => tagged(ctx, {js:?}, inner),");
                from_arms += &format!("{js:?} => Self::{rust}(member(&value, \"val\")?),");
            } else {
                into_arms += &format!("Self::{rust} => tagged(ctx, {js:?}, ()),");
                from_arms += &format!("{js:?} => Self::{rust},");
            }
        }
        from_arms += "_ => return Err(unknown_case())";
        Self {
            into: format!("match self {{ {into_arms} }}"),
            from: format!("Ok(match &*member::<String>(&value, \"tag\")? {{ {from_arms} }})"),
        }
    }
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
        if let Some(TypeDefKind::Option(inner)) = self.kind(ty)
            && let Some(TypeDefKind::Handle(Handle::Borrow(id))) = self.kind(*inner)
        {
            return format!("borrowed_if_any::<{}>({name})?.as_deref(),", self.path(*id));
        }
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

    fn conversions(&self, id: TypeId) -> Option<Conversions> {
        Some(match &self.0.types[id].kind {
            TypeDefKind::Resource => Conversions {
                into: "wrapped(ctx, self)".into(),
                from: String::new(),
            },
            TypeDefKind::Record(record) => Conversions::of_record(record),
            TypeDefKind::Flags(flags) => Conversions::of_flags(flags),
            TypeDefKind::Enum(cases) => Conversions::of_enum(cases),
            TypeDefKind::Variant(variant) => Conversions::of_variant(variant),
            _ => return None,
        })
    }

    fn interface(&self, module: &str, interface: &Interface) -> String {
        let mut code = String::new();
        let mut names = Vec::new();
        // What makes each resource's class, ahead of the functions, and what exports it after them.
        let mut before = String::new();
        let mut after = String::new();
        for &id in interface.types.values() {
            let Some(Conversions { into, from }) = self.conversions(id) else {
                continue;
            };
            let path = self.path(id);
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
