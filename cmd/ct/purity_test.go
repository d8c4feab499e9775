package main

import (
	"go/ast"
	"path"
	"slices"
	"strings"
	"testing"
)

// plainNames are all that pure code may use of packages that also have a clock,
// sockets or files. What such a package gains is refused until it is listed here.
var plainNames = map[string]string{
	"time":                      "Duration Time Nanosecond Microsecond Millisecond Second Minute Hour",
	module + "confbus":          "Message",
	module + "internal/session": "Channels Closed Format ID NewPolicy Open Session Stream Ticket",
}

// The caller of a pure package does all its I/O, keeps its time and owns its
// only goroutine. That is what lets the simulator run the real code.
func TestPurity(t *testing.T) {
	for entry, files := range sources(t) {
		if !mayImport[entry].pure {
			continue
		}
		for _, file := range files {
			for _, imported := range file.imports() {
				// The engine takes and gives whole datagrams, so it needs not even a reader.
				if isSystem(imported) || within(imported, "sync", "context") || entry == "agreement" && within(imported, "io") {
					t.Errorf("%s must be pure, but imports %s", file.name, imported)
				}
			}
			for _, fault := range impurities(file.File) {
				t.Errorf("%s must be pure, but has %s", file.name, fault)
			}
		}
	}
}

func impurities(file *ast.File) (faults []string) {
	plain := map[string][]string{} // by the file's name for the package
	for _, spec := range file.Imports {
		names, limited := plainNames[importPath(spec)]
		switch {
		case !limited:
		case spec.Name == nil:
			plain[path.Base(importPath(spec))] = strings.Fields(names)
		case spec.Name.Name == ".":
			faults = append(faults, "a dot import, which hides what it uses of "+importPath(spec))
		default:
			plain[spec.Name.Name] = strings.Fields(names)
		}
	}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.GoStmt:
			faults = append(faults, "a go statement")
		case *ast.SelectorExpr:
			if pkg, ok := node.X.(*ast.Ident); ok && plain[pkg.Name] != nil && !slices.Contains(plain[pkg.Name], node.Sel.Name) {
				faults = append(faults, pkg.Name+"."+node.Sel.Name+", which is not among the plainNames")
			}
		}
	}
	return faults
}
