package sandbox

import (
	"fmt"
	"slices"

	"github.com/yuin/gopher-lua/ast"
)

// A rewriter copies a syntax tree into a part of Lua that gopher-lua compiles
// correctly and whose every step is cheap:
//
//   - Values reach variables through temporaries. gopher-lua writes straight to
//     the target, which breaks "a, b = b, a" and "x = f(x)".
//   - Closures capture by value, and a variable that is both captured and
//     assigned lives in a box. gopher-lua loses track of shared variables after
//     an error or a break, and a box can be frozen like any table.
//   - Writes, constructors and operators on strings call the functions in
//     operators.go, which count their cost.
type rewriter struct {
	localFunctions []bool // see scan
	variables      []*variable
	declared       int // how many of variables this pass has come to
	scope          []*variable
	functions      []*function // those that enclose this place, outermost first
	nesting        int
	surveying      bool
}

type variable struct {
	name               string // in the source
	unique             string // in the copy
	depth              int    // of the function that declares it
	captured, assigned bool
}

func (v *variable) boxed() bool { return v.captured && v.assigned }

type function struct{ captures []*variable }

func rewrite(tree []ast.Stmt, localFunctions []bool) []ast.Stmt {
	// Only the end of a scope shows which variables need boxes, so the first copy is thrown away.
	survey := rewriter{localFunctions: localFunctions, surveying: true}
	survey.block(tree)
	final := rewriter{localFunctions: localFunctions, variables: survey.variables}
	return final.block(tree)
}

// declare brings names into scope. It returns their names in the copy, and the
// statements that box those that need it.
func (r *rewriter) declare(at place, names ...string) (unique []string, boxing []ast.Stmt) {
	for _, name := range names {
		if r.declared == len(r.variables) {
			r.variables = append(r.variables, &variable{name: name, unique: fmt.Sprintf("%s#%d", name, r.declared), depth: len(r.functions)})
		}
		v := r.variables[r.declared]
		r.declared++
		if r.scope = append(r.scope, v); len(r.scope) > maxScope {
			panic(syntaxError{int(at), "too many local variables"})
		}
		unique = append(unique, v.unique)
		if v.boxed() {
			boxing = append(boxing, at.store(v.unique, at.op(opBox, at.name(v.unique))))
		}
	}
	return unique, boxing
}

// resolve returns the variable that name means here, or nil for a global.
func (r *rewriter) resolve(name string) *variable {
	for _, v := range slices.Backward(r.scope) {
		if v.name != name {
			continue
		}
		for _, f := range r.functions[v.depth:] {
			v.captured = true
			if !slices.Contains(f.captures, v) {
				f.captures = append(f.captures, v)
			}
		}
		return v
	}
	return nil
}

// enter opens a scope, which the function that it returns closes.
func (r *rewriter) enter(at place) (leave func()) {
	if r.nesting++; r.nesting > maxNesting {
		panic(syntaxError{int(at), "the code is nested too deeply"})
	}
	size := len(r.scope)
	return func() {
		r.nesting--
		r.scope = r.scope[:size]
	}
}

func (r *rewriter) block(stmts []ast.Stmt) []ast.Stmt {
	if len(stmts) == 0 {
		return nil
	}
	_, body := r.body(place(stmts[0].Line()), nil, stmts)
	return body
}

// body copies a block that begins with names in scope.
func (r *rewriter) body(at place, names []string, stmts []ast.Stmt) (unique []string, body []ast.Stmt) {
	defer r.enter(at)()
	unique, body = r.declare(at, names...)
	return unique, append(body, r.statements(stmts)...)
}

func (r *rewriter) statements(stmts []ast.Stmt) (copied []ast.Stmt) {
	for _, stmt := range stmts {
		at := place(stmt.Line())
		if local, ok := stmt.(*ast.LocalAssignStmt); ok {
			copied = append(copied, r.local(at, local)...)
		} else {
			copied = append(copied, put(at, r.statement(at, stmt)))
		}
	}
	return copied
}

func (r *rewriter) statement(at place, stmt ast.Stmt) ast.Stmt {
	switch s := stmt.(type) {
	case *ast.AssignStmt:
		return r.assignment(at, s.Lhs, s.Rhs)
	case *ast.FuncDefStmt:
		return r.definition(at, s)
	case *ast.FuncCallStmt:
		return &ast.FuncCallStmt{Expr: r.expression(s.Expr)}
	case *ast.DoBlockStmt:
		return at.block(r.block(s.Stmts)...)
	case *ast.IfStmt:
		return &ast.IfStmt{Condition: r.condition(s.Condition), Then: r.block(s.Then), Else: r.block(s.Else)}
	case *ast.WhileStmt:
		return &ast.WhileStmt{Condition: r.condition(s.Condition), Stmts: r.block(s.Stmts)}
	case *ast.RepeatStmt:
		defer r.enter(at)()
		return &ast.RepeatStmt{Stmts: r.statements(s.Stmts), Condition: r.condition(s.Condition)}
	case *ast.NumberForStmt:
		loop := &ast.NumberForStmt{Init: r.bound(s.Init), Limit: r.bound(s.Limit)}
		if s.Step != nil {
			loop.Step = r.bound(s.Step)
		}
		names, body := r.body(at, []string{s.Name}, s.Stmts)
		loop.Name, loop.Stmts = names[0], body
		return loop
	case *ast.GenericForStmt:
		// gopher-lua leaves the state and control unset if the loop does not give them.
		start, values := at.temporaries("for", 3, r.expressions(s.Exprs))
		names, body := r.body(at, s.Names, s.Stmts)
		return at.block(start, put(at, &ast.GenericForStmt{Names: names, Exprs: values, Stmts: body}))
	case *ast.ReturnStmt:
		values := r.expressions(s.Exprs)
		if last := len(values) - 1; last > 0 && multiple(values[last]) {
			values[last] = at.spread(values[last])
		}
		return &ast.ReturnStmt{Exprs: values}
	case *ast.BreakStmt:
		return &ast.BreakStmt{}
	}
	panic(syntaxError{int(at), "Lua 5.1 has no goto and no labels"})
}

func (r *rewriter) local(at place, s *ast.LocalAssignStmt) []ast.Stmt {
	isFunction := r.localFunctions[0]
	r.localFunctions = r.localFunctions[1:]
	if !isFunction {
		values := r.expressions(s.Exprs)
		names, boxing := r.declare(at, s.Names...)
		return append([]ast.Stmt{at.local(names, values)}, boxing...)
	}

	names, boxing := r.declare(at, s.Names...)
	v := r.scope[len(r.scope)-1]
	value := r.expression(s.Exprs[0])
	if v.captured && r.surveying {
		v.assigned = true // it calls itself, so it is captured before it has its value
	}
	return slices.Concat([]ast.Stmt{at.local(names, nil)}, boxing, []ast.Stmt{at.write(v, value)})
}

func (r *rewriter) definition(at place, s *ast.FuncDefStmt) ast.Stmt {
	if s.Name.Func != nil {
		return r.assignment(at, []ast.Expr{s.Name.Func}, []ast.Expr{s.Func})
	}
	method := *s.Func
	method.ParList = &ast.ParList{HasVargs: s.Func.ParList.HasVargs, Names: append([]string{"self"}, s.Func.ParList.Names...)}
	return r.assignment(at, []ast.Expr{at.index(s.Name.Receiver, at.text(s.Name.Method))}, []ast.Expr{&method})
}

// assignment evaluates the targets' tables and keys, then the values, and then
// assigns from right to left, as Lua 5.1 does.
func (r *rewriter) assignment(at place, targets, values []ast.Expr) ast.Stmt {
	var stmts []ast.Stmt
	var writes []func(value ast.Expr) ast.Stmt
	for i, target := range targets {
		var slot []ast.Expr // a table and a key
		switch target := target.(type) {
		case *ast.IdentExpr:
			if v := r.resolve(target.Value); v != nil {
				v.assigned = true
				writes = append(writes, func(value ast.Expr) ast.Stmt { return at.write(v, value) })
				continue
			}
			slot = []ast.Expr{at.name(opGlobals), at.text(target.Value)}
		case *ast.AttrGetExpr:
			slot = []ast.Expr{r.single(target.Object), r.single(target.Key)}
		}
		if len(values) > 1 || len(targets) > 1 {
			var saved ast.Stmt
			saved, slot = at.temporaries(fmt.Sprint("target", i), len(slot), slot)
			stmts = append(stmts, saved)
		}
		writes = append(writes, func(value ast.Expr) ast.Stmt { return at.do(opAssign, slot[0], slot[1], value) })
	}
	if len(values) == 1 && len(targets) == 1 {
		return writes[0](r.single(values[0]))
	}
	saved, values := at.temporaries("value", len(targets), r.expressions(values))
	stmts = append(stmts, saved)
	for i, write := range slices.Backward(writes) {
		stmts = append(stmts, write(values[i]))
	}
	return at.block(stmts...)
}
