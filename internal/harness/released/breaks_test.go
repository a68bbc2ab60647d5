//go:build released && linux

package released

import (
	"fmt"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
)

// api is the public packages of one tree, by import path.
type api map[string]*types.Package

// breaks lists the changes that would break a program, but for those to the exempt
// names. Each reads "package.Name: what happened". It alters today.
func breaks(released, today api, exempt []string) []string {
	for path, old := range released {
		if today[path] == nil { // judged name by name, as all of them may be exempt
			today[path] = types.NewPackage(path, old.Name())
		}
		adoptMovedTypes(old, today[path])
	}
	var found []string
	for path, old := range released {
		changes := renamedKeys(old, today[path])
		for _, change := range apidiff.Changes(old, today[path]).Changes {
			if !change.Compatible {
				changes = append(changes, change.Message)
			}
		}
		for _, change := range changes {
			name, what, _ := strings.Cut(change, ": ")
			name = strings.TrimPrefix(path, module+"/") + "." + withoutPointer.Replace(name)
			if !isExempt(name, exempt) {
				found = append(found, name+": "+what)
			}
		}
	}
	slices.Sort(found)
	return found
}

// withoutPointer turns apidiff's (*T).Method into T.Method.
var withoutPointer = strings.NewReplacer("(*", "", ")", "")

func isExempt(name string, exempt []string) bool {
	owner := name[:strings.LastIndex(name, ".")]
	return slices.Contains(exempt, name) || slices.Contains(exempt, owner+".*")
}

// adoptMovedTypes makes a type that has moved to internal/, and left an alias, look
// as if it were still declared in its public package. Otherwise apidiff would take
// it for another type, report that, and never look at its fields and methods.
func adoptMovedTypes(old, today *types.Package) {
	for _, name := range old.Scope().Names() {
		was, wasType := old.Scope().Lookup(name).(*types.TypeName)
		is, isType := today.Scope().Lookup(name).(*types.TypeName)
		if !wasType || !isType || was.IsAlias() {
			continue
		}
		moved, ok := types.Unalias(is.Type()).(*types.Named)
		if ok && moved.Obj().Pkg() != nil && isInternal(moved.Obj().Pkg().Path()) {
			*moved.Obj() = *types.NewTypeName(is.Pos(), today, name, moved)
		}
	}
}

// renamedKeys finds the fields whose name in JSON or in the configuration has
// changed. apidiff does not read struct tags.
func renamedKeys(old, today *types.Package) (changes []string) {
	for _, name := range old.Scope().Names() {
		now := fieldTags(today.Scope().Lookup(name))
		for field, before := range fieldTags(old.Scope().Lookup(name)) {
			after, kept := now[field]
			for _, format := range []string{"json", "yaml"} {
				was, _, _ := strings.Cut(before.Get(format), ",")
				is, _, _ := strings.Cut(after.Get(format), ",")
				if kept && was != "" && was != "-" && is != was {
					changes = append(changes, fmt.Sprintf("%s.%s: %s key changed from %q to %q", name, field, format, was, is))
				}
			}
		}
	}
	return changes
}

// fieldTags returns the tags of an exported struct's exported fields, and nothing
// for any other object.
func fieldTags(object types.Object) map[string]reflect.StructTag {
	if _, isType := object.(*types.TypeName); !isType || !object.Exported() {
		return nil
	}
	tags := map[string]reflect.StructTag{}
	if s, ok := object.Type().Underlying().(*types.Struct); ok {
		for i := range s.NumFields() {
			if s.Field(i).Exported() {
				tags[s.Field(i).Name()] = reflect.StructTag(s.Tag(i))
			}
		}
	}
	return tags
}
