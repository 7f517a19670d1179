package layering

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// plainFolders is where the code is held to one thing in each statement.
var plainFolders = []string{
	"compaction",
	"db",
	"internal/engine",
	"internal/lsm/wal",
	"memtable",
	"internal/lsm/colscan",
	"internal/lsm/tree",
	"internal/run/merge",
	"internal/remote/cluster",
	"internal/run/visibility",
	"vest",
}

// withoutEffect is the functions and conversions that may share a statement.
var withoutEffect = strings.Fields("len cap min max byte int int8 int16 int32 int64 uint uint8 uint16 uint32 uint64 uintptr float64")

func hasCall(expression ast.Expr) bool {
	for node := range ast.Preorder(expression) {
		call, isCall := node.(*ast.CallExpr)
		if !isCall {
			continue
		}
		name, isName := call.Fun.(*ast.Ident)
		if !isName || !slices.Contains(withoutEffect, name.Name) {
			return true
		}
	}
	return false
}

// onlyDeclares reports whether the first clause of a header, which may be nil, does no more than name values.
func onlyDeclares(clause ast.Stmt) bool {
	assignment, isAssignment := clause.(*ast.AssignStmt)
	return clause == nil || isAssignment && assignment.Tok == token.DEFINE
}

// crowding says how a statement does more than one thing, or returns "".
func crowding(node ast.Node) string {
	switch s := node.(type) {
	case *ast.IfStmt:
		if !onlyDeclares(s.Init) {
			return "an effect before the condition of an if"
		}
	case *ast.SwitchStmt:
		if !onlyDeclares(s.Init) {
			return "an effect in the header of a switch"
		}
	case *ast.ForStmt:
		_, calls := s.Post.(*ast.ExprStmt)
		if calls || !onlyDeclares(s.Init) {
			return "an effect in the header of a loop"
		}
	case *ast.AssignStmt:
		if len(s.Rhs) > 2 || len(s.Rhs) == 2 && slices.ContainsFunc(s.Rhs, hasCall) {
			return "several assignments in one"
		}
	}
	return ""
}

func TestCrowdedStatementsAreToldFromPlainOnes(t *testing.T) {
	for statement, want := range map[string]bool{
		"if err := f(); err != nil {}": false,
		"a, b = b, a":                  false,
		"lo, hi := 0, len(a)":          false,
		"value, err = f()":             false,
		"for i := 0; i < n; i++ {}":    false,
		"if f(); err != nil {}":        true,
		"if err = f(); err != nil {}":  true,
		"switch n++; n {}":             true,
		"for ; ; v.release() {}":       true,
		"a, b = f(), 0":                true,
		"a, b, c = 1, 2, 3":            true,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func _() { "+statement+" }", 0)
		testenv.Check(t, err)
		got := slices.ContainsFunc(slices.Collect(ast.Preorder(file)), func(n ast.Node) bool { return crowding(n) != "" })
		if got != want {
			t.Errorf("%s is crowded: %v, want %v", statement, got, want)
		}
	}
}

func TestAStatementDoesOneThing(t *testing.T) {
	for _, folder := range plainFolders {
		paths, err := filepath.Glob(filepath.Join("../../..", folder, "*.go"))
		if err != nil || len(paths) == 0 {
			t.Fatalf("%s has no Go files: %v", folder, err)
		}
		for _, path := range paths {
			if strings.HasSuffix(path, "_test.go") {
				continue
			}
			places := token.NewFileSet()
			file, err := parser.ParseFile(places, path, nil, parser.SkipObjectResolution)
			testenv.Check(t, err)
			for node := range ast.Preorder(file) {
				if how := crowding(node); how != "" {
					t.Errorf("%s: %s", places.Position(node.Pos()), how)
				}
			}
		}
	}
}
