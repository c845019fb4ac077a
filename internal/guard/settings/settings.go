// Package settings reads the declarations of settings, so that each is spelled
// out once: as a field of a struct, with tags.
//
//	Steps int `json:"steps" help:"steps from noise to data"`
//
// A field with a help tag is a setting. Its name is its flag tag, or else its
// JSON name. Embedded structs count as part of the whole. The other tags are:
//
//	default   what help shows in place of the field's own value
//	group     the heading under which help lists it
//	traits    words between spaces: positive (0 stands for the default, and cannot be given),
//	          file (it names one), repeated (a list, whose items are given one at a time),
//	          negated (a switch whose field holds the opposite, so that it is on by default), or the owner's own
package settings

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Setting is one field of a struct.
type Setting struct {
	Name, Help, Default, Group string
	Value                      reflect.Value
	traits                     []string
}

// Of returns the settings of the struct that pointer points to, in their order.
func Of(pointer any) (all []Setting) {
	whole := reflect.ValueOf(pointer).Elem()
	for _, field := range reflect.VisibleFields(whole.Type()) {
		tag := field.Tag
		if tag.Get("help") == "" {
			continue
		}
		jsonName, _, _ := strings.Cut(tag.Get("json"), ",")
		all = append(all, Setting{
			Name: cmp.Or(tag.Get("flag"), jsonName), Help: tag.Get("help"), Default: tag.Get("default"), Group: tag.Get("group"),
			Value: whole.FieldByIndex(field.Index), traits: strings.Fields(tag.Get("traits")),
		})
	}
	return all
}

// Is reports whether the setting has a trait.
func (s Setting) Is(trait string) bool { return slices.Contains(s.traits, trait) }

// Text returns the value as Set takes it. A list has commas between its items.
func (s Setting) Text() string {
	if s.Is("negated") {
		return fmt.Sprint(!s.Value.Bool())
	}
	if s.Value.Kind() != reflect.Slice {
		return fmt.Sprint(s.Value)
	}
	items := make([]string, s.Value.Len())
	for i := range items {
		items[i] = fmt.Sprint(s.Value.Index(i))
	}
	return strings.Join(items, ",")
}

// Set gives the setting the value that a text spells. A repeated setting gains it as one more item.
func (s Setting) Set(text string) error {
	if s.Is("repeated") {
		item := reflect.New(s.Value.Type().Elem()).Elem()
		if err := s.parse(item, text); err != nil {
			return err
		}
		s.Value.Set(reflect.Append(s.Value, item))
		return nil
	}
	if s.Value.Kind() != reflect.Slice {
		return s.parse(s.Value, text)
	}
	items := strings.Split(text, ",")
	if s.Value.Type().Elem().Kind() == reflect.Int { // A size, such as 28x28.
		if items = strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == 'x' }); len(items) == 0 {
			s.Value.SetZero()
			return nil
		}
	}
	s.Value.Set(reflect.MakeSlice(s.Value.Type(), len(items), len(items)))
	for i, item := range items {
		if err := s.parse(s.Value.Index(i), strings.TrimSpace(item)); err != nil {
			return err
		}
	}
	return nil
}

func (s Setting) parse(into reflect.Value, text string) error {
	var value any
	var err error
	kind := "numbers"
	switch {
	case into.Type() == reflect.TypeFor[time.Duration]():
		kind = "a time, such as 30s"
		value, err = time.ParseDuration(text)
	case into.CanInt():
		kind = "whole numbers"
		value, err = strconv.Atoi(text)
	case into.CanFloat():
		value, err = strconv.ParseFloat(text, 64)
	case into.Kind() == reflect.Bool:
		kind = "true or false"
		value, err = strconv.ParseBool(text)
	default:
		value = text
	}
	if err != nil {
		return fault.Input("--%s holds %q, but takes %s", s.Name, text, kind)
	}
	into.Set(reflect.ValueOf(value).Convert(into.Type()))
	if s.Is("negated") {
		into.SetBool(!into.Bool())
	}
	if s.Is("positive") && !(into.Convert(reflect.TypeFor[float64]()).Float() > 0) {
		return fault.Input("--%s is %s, but must be above 0", s.Name, text)
	}
	return nil
}
