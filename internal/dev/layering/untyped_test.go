package layering

import (
	"go/token"
	"go/types"
	"testing"

	"github.com/colomdb/colom/internal/dev/surface"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// Such a variable would let a package reach one above it, unseen by the test of imports.
func TestNoExportedVariableHasTheTypeAny(t *testing.T) {
	variables := 0
	for _, p := range surface.Load(t, testenv.GoList(t, module+"...")) {
		for _, name := range p.Scope().Names() {
			v, isVariable := p.Scope().Lookup(name).(*types.Var)
			if !isVariable || !token.IsExported(name) {
				continue
			}
			variables++
			if methods, ok := v.Type().Underlying().(*types.Interface); ok && methods.Empty() {
				t.Errorf("%s.%s has the type %s", p.Path(), name, v.Type())
			}
		}
	}
	if variables == 0 {
		t.Error("no exported variable was found at all")
	}
}
