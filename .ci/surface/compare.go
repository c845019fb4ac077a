package main

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"maps"
	"slices"
)

// comparison pairs each named type of a release with the one type that stands for it today.
type comparison struct {
	released *module
	today    map[*types.Named]types.Type
	// unchecked holds the paired types whose members are yet to be compared.
	unchecked []*types.Named
	found     []string
}

// breaks returns a line for each change that could stop a program written for the release.
func breaks(released, today *module) []string {
	c := &comparison{released: released, today: map[*types.Named]types.Type{}}
	var others [][2]types.Object
	for _, path := range slices.Sorted(maps.Keys(released.packages)) {
		if today.packages[path] == nil {
			c.reportf("%s: removed", path)
			continue
		}
		scope := released.packages[path].Scope()
		for _, name := range slices.DeleteFunc(scope.Names(), func(name string) bool { return !token.IsExported(name) }) {
			was, is := scope.Lookup(name), today.packages[path].Scope().Lookup(name)
			if is == nil {
				c.reportf("%s: removed", nameOf(was))
			} else if _, isType := was.(*types.TypeName); isType {
				c.object(nameOf(was), was, is) // Types go first, so that their own names decide how they are paired.
			} else {
				others = append(others, [2]types.Object{was, is})
			}
		}
	}
	for _, pair := range others {
		c.object(nameOf(pair[0]), pair[0], pair[1])
	}
	for i := 0; i < len(c.unchecked); i++ { // The list grows as members lead to unexported and internal types.
		c.members(c.unchecked[i], c.today[c.unchecked[i]])
	}
	slices.Sort(c.found)
	return slices.Compact(c.found)
}

func (c *comparison) reportf(format string, args ...any) {
	c.found = append(c.found, fmt.Sprintf(format, args...))
}

func nameOf(o types.Object) string { return o.Pkg().Name() + "." + o.Name() }

func textOf(t types.Type) string { return types.TypeString(t, (*types.Package).Name) }

// object compares two constants, variables, functions, type names, fields or methods.
func (c *comparison) object(name string, was, is types.Object) {
	switch {
	case is == nil:
		c.reportf("%s: removed", name)
	case fmt.Sprintf("%T", was) != fmt.Sprintf("%T", is):
		c.reportf("%s: changed from %s to %s", name, was, is)
	case !c.same(was.Type(), is.Type()):
		c.reportf("%s: changed from %s to %s", name, textOf(was.Type()), textOf(is.Type()))
	default:
		if old, ok := was.(*types.Const); ok && !constant.Compare(old.Val(), token.EQL, is.(*types.Const).Val()) {
			c.reportf("%s: changed from %s to %s", name, old.Val(), is.(*types.Const).Val())
		}
	}
}

// members compares what a program can do with a named type. It may gain fields and methods, unless programs implement it.
func (c *comparison) members(was *types.Named, is types.Type) {
	name := nameOf(was.Obj())
	if types.Comparable(was) && !types.Comparable(is) {
		c.reportf("%s: can no longer be compared with ==", name)
	}
	c.methods(name, was, is)
	c.methods(name, types.NewPointer(was), types.NewPointer(is))

	oldStruct, wasStruct := was.Underlying().(*types.Struct)
	_, isStruct := is.Underlying().(*types.Struct)
	oldInterface, wasInterface := was.Underlying().(*types.Interface)
	switch {
	case wasStruct && isStruct:
		for _, field := range fieldNames(oldStruct, map[*types.Struct]bool{}) {
			c.field(name, field, was, is)
		}
	case wasInterface && types.IsInterface(is) && sealed(oldInterface):
	case !c.same(was.Underlying(), is.Underlying()):
		c.reportf("%s: changed from %s to %s", name, textOf(was.Underlying()), textOf(is.Underlying()))
	}
}

func (c *comparison) methods(name string, was, is types.Type) {
	today := types.NewMethodSet(is)
	for method := range types.NewMethodSet(was).Methods() {
		if old := method.Obj(); old.Exported() {
			var found types.Object
			if selected := today.Lookup(nil, old.Name()); selected != nil {
				found = selected.Obj()
			}
			c.object(name+"."+old.Name(), old, found)
		}
	}
}

func (c *comparison) field(name, field string, was, is types.Type) {
	old, oldPath, _ := types.LookupFieldOrMethod(was, true, nil, field)
	if old == nil { // Two embedded structs have it, so no program names it.
		return
	}
	found, path, _ := types.LookupFieldOrMethod(is, true, nil, field)
	c.object(name+"."+field, old, found)
	if len(oldPath) == 1 && len(path) > 1 {
		c.reportf("%s.%s: moved to an embedded struct, so a literal cannot set it", name, field)
	}
}

// fieldNames lists the exported fields of a struct, and of those that it embeds.
func fieldNames(s *types.Struct, seen map[*types.Struct]bool) (names []string) {
	seen[s] = true
	for field := range s.Fields() {
		if field.Exported() {
			names = append(names, field.Name())
		}
		inner := field.Type().Underlying()
		if pointer, ok := inner.(*types.Pointer); ok {
			inner = pointer.Elem().Underlying()
		}
		if embedded, ok := inner.(*types.Struct); ok && field.Embedded() && !seen[embedded] {
			names = append(names, fieldNames(embedded, seen)...)
		}
	}
	return names
}

// sealed reports whether only its own package can implement an interface.
func sealed(i *types.Interface) bool {
	return slices.ContainsFunc(slices.Collect(i.Methods()), func(m *types.Func) bool { return !m.Exported() })
}
