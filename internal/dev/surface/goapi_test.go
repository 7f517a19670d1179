package surface

import (
	"fmt"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

const module = "github.com/colomdb/colom/"

// The generated package follows from the service, which has a record of its own.
func TestTheGoAPIIsAsRecorded(t *testing.T) {
	var public []string
	for _, path := range testenv.GoList(t, module+"...") {
		if name := strings.TrimPrefix(path, module); !strings.Contains(name, "internal/") && !strings.HasPrefix(name, "cmd/") && !strings.HasPrefix(name, "proto/") {
			public = append(public, path)
		}
	}
	var lines []string
	for _, p := range Load(t, public) {
		for _, name := range p.Scope().Names() {
			if token.IsExported(name) {
				for _, fact := range describe(p.Scope().Lookup(name)) {
					lines = append(lines, p.Name()+"."+name+fact)
				}
			}
		}
	}
	Check(t, "../../../api/go.txt", lines)
}

func describe(object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf(" const %s = %s", spell(object.Type()), object.Val())}
	case *types.TypeName:
		return describeType(object.Type())
	}
	return []string{" " + spell(object.Type())}
}

func describeType(t types.Type) (facts []string) {
	switch under := t.Underlying().(type) {
	case *types.Struct:
		facts = append(facts, " struct")
		for i := range under.NumFields() {
			if field := under.Field(i); field.Exported() {
				facts = append(facts, strings.TrimRight("."+field.Name()+" "+spell(field.Type())+" "+under.Tag(i), " "))
			}
		}
	case *types.Interface: // on one line, since another method would break those who implement it
		var methods []string
		for method := range under.Methods() {
			methods = append(methods, method.Name()+" "+spell(method.Type()))
		}
		return []string{" interface " + strings.Join(methods, "; ")}
	default:
		facts = append(facts, " type "+spell(under))
	}
	onValues := types.NewMethodSet(t)
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if m := method.Obj(); m.Exported() && onValues.Lookup(m.Pkg(), m.Name()) != nil {
			facts = append(facts, "."+m.Name()+" value method "+spell(m.Type()))
		} else if m.Exported() {
			facts = append(facts, "."+m.Name()+" method "+spell(m.Type()))
		}
	}
	return facts
}

// spell leaves out the names of parameters, which are no promise.
func spell(t types.Type) string {
	signature, ok := t.(*types.Signature)
	if !ok {
		return types.TypeString(t, (*types.Package).Name)
	}
	var constraints string
	for parameter := range signature.TypeParams().TypeParams() {
		constraints += "[" + spell(parameter.Constraint()) + "] "
	}
	unnamed := func(tuple *types.Tuple) *types.Tuple {
		var variables []*types.Var
		for v := range tuple.Variables() {
			variables = append(variables, types.NewParam(token.NoPos, nil, "", v.Type()))
		}
		return types.NewTuple(variables...)
	}
	bare := types.NewSignatureType(nil, nil, nil, unnamed(signature.Params()), unnamed(signature.Results()), signature.Variadic())
	return constraints + types.TypeString(bare, (*types.Package).Name)
}
