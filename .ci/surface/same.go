package main

import (
	"go/types"
	"iter"
	"slices"
)

// same reports whether a type of today stands for one of the release.
func (c *comparison) same(was, is types.Type) bool {
	is = types.Unalias(is)
	switch was := types.Unalias(was).(type) {
	case *types.Named:
		is, ok := is.(*types.Named)
		return ok && c.sameName(was.Origin(), is.Origin()) && each(was.TypeArgs().Types(), is.TypeArgs().Types(), c.same)
	case *types.Pointer:
		is, ok := is.(*types.Pointer)
		return ok && c.same(was.Elem(), is.Elem())
	case *types.Slice:
		is, ok := is.(*types.Slice)
		return ok && c.same(was.Elem(), is.Elem())
	case *types.Array:
		is, ok := is.(*types.Array)
		return ok && was.Len() == is.Len() && c.same(was.Elem(), is.Elem())
	case *types.Map:
		is, ok := is.(*types.Map)
		return ok && c.same(was.Key(), is.Key()) && c.same(was.Elem(), is.Elem())
	case *types.Chan:
		is, ok := is.(*types.Chan)
		return ok && was.Dir() == is.Dir() && c.same(was.Elem(), is.Elem())
	case *types.Struct:
		is, ok := is.(*types.Struct)
		return ok && each(was.Fields(), is.Fields(), func(a, b *types.Var) bool { return a.Name() == b.Name() && c.sameVar(a, b) })
	case *types.Signature:
		is, ok := is.(*types.Signature)
		return ok && was.Variadic() == is.Variadic() && c.sameConstraints(was.TypeParams(), is.TypeParams()) &&
			each(was.Params().Variables(), is.Params().Variables(), c.sameVar) &&
			each(was.Results().Variables(), is.Results().Variables(), c.sameVar)
	case *types.Interface:
		is, ok := is.(*types.Interface)
		return ok && (was.IsMethodSet() && is.IsMethodSet() || each(was.EmbeddedTypes(), is.EmbeddedTypes(), c.same)) &&
			each(was.Methods(), is.Methods(), func(a, b *types.Func) bool { return a.Name() == b.Name() && c.same(a.Type(), b.Type()) })
	case *types.Union:
		is, ok := is.(*types.Union)
		return ok && each(was.Terms(), is.Terms(), func(a, b *types.Term) bool { return a.Tilde() == b.Tilde() && c.same(a.Type(), b.Type()) })
	case *types.TypeParam:
		is, ok := is.(*types.TypeParam)
		return ok && was.Index() == is.Index()
	default:
		return types.Identical(was, is)
	}
}

// sameName pairs a type of the release with the first that is found in its place, and holds it to that one.
func (c *comparison) sameName(was, is *types.Named) bool {
	if !c.released.owns(was.Obj()) {
		return was.String() == is.String()
	}
	if c.today[was] == nil {
		c.today[was] = is
		c.unchecked = append(c.unchecked, was)
		return c.sameConstraints(was.TypeParams(), is.TypeParams())
	}
	return c.today[was] == is
}

func (c *comparison) sameVar(was, is *types.Var) bool { return c.same(was.Type(), is.Type()) }

func (c *comparison) sameConstraints(was, is *types.TypeParamList) bool {
	return each(was.TypeParams(), is.TypeParams(), func(a, b *types.TypeParam) bool { return c.same(a.Constraint(), b.Constraint()) })
}

func each[T any](was, is iter.Seq[T], same func(T, T) bool) bool {
	return slices.EqualFunc(slices.Collect(was), slices.Collect(is), same)
}
