package sandbox

import (
	"fmt"
	"math"
	"strconv"

	"github.com/yuin/gopher-lua/ast"
)

// expressions copies a list whose last member may give several values.
func (r *rewriter) expressions(exprs []ast.Expr) []ast.Expr {
	copied := make([]ast.Expr, len(exprs))
	for i, expr := range exprs {
		copied[i] = r.expression(expr)
	}
	return copied
}

// single copies an expression and keeps only its first value.
func (r *rewriter) single(expr ast.Expr) ast.Expr {
	copied := r.expression(expr)
	if call, ok := copied.(*ast.FuncCallExpr); ok {
		call.AdjustRet = true
	}
	return copied
}

// condition hides a literal, around which gopher-lua would drop jumps that it needs.
func (r *rewriter) condition(expr ast.Expr) ast.Expr {
	copied := r.single(expr)
	if _, literal := copied.(ast.ConstExpr); literal {
		return place(expr.Line()).op(opWeigh, copied)
	}
	return copied
}

func (r *rewriter) bound(expr ast.Expr) ast.Expr {
	return place(expr.Line()).op(opNumber, r.single(expr))
}

func (r *rewriter) expression(expr ast.Expr) ast.Expr {
	at := place(expr.Line())
	defer r.enter(at)()
	switch e := expr.(type) {
	// gopher-lua merges neighbouring nils even if a jump lands between them.
	case *ast.NilExpr:
		return at.name(opNil)
	case *ast.TrueExpr:
		return at.name(opTrue)
	case *ast.FalseExpr:
		return at.name(opFalse)
	case *ast.StringExpr:
		return at.text(e.Value)
	case *ast.NumberExpr:
		return at.number(e.Value)
	case *ast.Comma3Expr:
		values := at.spread(put(at, &ast.Comma3Expr{}))
		values.AdjustRet = e.AdjustRet
		return values
	case *ast.IdentExpr:
		return r.read(at, e.Value)
	case *ast.AttrGetExpr:
		return at.index(r.single(e.Object), at.weighed(r.single(e.Key)))
	case *ast.FuncCallExpr:
		call := put(at, &ast.FuncCallExpr{Method: e.Method, AdjustRet: e.AdjustRet})
		if e.Func != nil {
			call.Func = r.single(e.Func)
		} else {
			call.Receiver = r.single(e.Receiver)
		}
		call.Args = r.expressions(e.Args)
		return call
	case *ast.FunctionExpr:
		return r.closure(at, e)
	case *ast.TableExpr:
		return r.constructor(at, e)
	case *ast.LogicalOpExpr:
		return put(at, &ast.LogicalOpExpr{Operator: e.Operator, Lhs: r.condition(e.Lhs), Rhs: r.condition(e.Rhs)})
	case *ast.RelationalOpExpr:
		left, right := r.single(e.Lhs), r.single(e.Rhs)
		if !light(right) { // a comparison takes no longer than its shorter side
			left = at.weighed(left)
		}
		return put(at, &ast.RelationalOpExpr{Operator: e.Operator, Lhs: left, Rhs: right})
	case *ast.StringConcatOpExpr:
		return at.op(opConcat, r.single(e.Lhs), r.single(e.Rhs))
	case *ast.ArithmeticOpExpr:
		if e.Operator == "%" {
			return at.op(opModulo, r.single(e.Lhs), r.single(e.Rhs))
		}
		return put(at, &ast.ArithmeticOpExpr{Operator: e.Operator, Lhs: r.single(e.Lhs), Rhs: r.single(e.Rhs)})
	case *ast.UnaryMinusOpExpr:
		return put(at, &ast.UnaryMinusOpExpr{Expr: r.single(e.Expr)})
	case *ast.UnaryNotOpExpr:
		return put(at, &ast.UnaryNotOpExpr{Expr: r.condition(e.Expr)})
	case *ast.UnaryLenOpExpr:
		return at.op(opLength, r.single(e.Expr))
	}
	panic(syntaxError{int(at), fmt.Sprintf("%T is not Lua 5.1", expr)})
}

func (r *rewriter) read(at place, name string) ast.Expr {
	switch v := r.resolve(name); {
	case v == nil:
		return at.index(at.name(opGlobals), at.text(name))
	case v.boxed():
		return at.index(at.name(v.unique), at.number("1"))
	default:
		return at.name(v.unique)
	}
}

// closure turns a function that captures a and b into
// (function(a, b) return function ... end end)(a, b).
func (r *rewriter) closure(at place, e *ast.FunctionExpr) ast.Expr {
	f := &function{}
	r.functions = append(r.functions, f)
	params, body := r.body(at, e.ParList.Names, e.Stmts)
	r.functions = r.functions[:len(r.functions)-1]

	var made ast.Expr = put(at, &ast.FunctionExpr{ParList: &ast.ParList{HasVargs: e.ParList.HasVargs, Names: params}, Stmts: body})
	if len(f.captures) > 0 {
		maker := put(at, &ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: []ast.Stmt{put(at, &ast.ReturnStmt{Exprs: []ast.Expr{made}})}})
		call := put(at, &ast.FuncCallExpr{Func: maker, AdjustRet: true})
		for _, v := range f.captures {
			maker.ParList.Names = append(maker.ParList.Names, v.unique)
			call.Args = append(call.Args, at.name(v.unique))
		}
		made = call
	}
	return at.op(opClosure, made)
}

// constructor leaves gopher-lua only a plain list to build: it mixes up items
// that have keys or calls among them.
func (r *rewriter) constructor(at place, e *ast.TableExpr) ast.Expr {
	if len(e.Fields) > maxFields {
		panic(syntaxError{int(at), fmt.Sprintf("a table may be written with at most %d fields", maxFields)})
	}
	var shape []byte
	var rest []ast.Expr
	fields := put(at, &ast.TableExpr{})
	for i, field := range e.Fields {
		switch {
		case field.Key != nil:
			shape = append(shape, shapeEntry)
			fields.Fields = append(fields.Fields, &ast.Field{Value: r.single(field.Key)})
		case i == len(e.Fields)-1:
			rest = append(rest, r.expression(field.Value))
			continue
		default:
			shape = append(shape, shapeItem)
		}
		fields.Fields = append(fields.Fields, &ast.Field{Value: r.single(field.Value)})
	}
	return at.op(opTable, append([]ast.Expr{at.text(string(shape)), fields}, rest...)...)
}

// multiple reports whether a copied expression may give several values.
func multiple(expr ast.Expr) bool {
	call, ok := expr.(*ast.FuncCallExpr)
	return ok && !call.AdjustRet
}

// light reports whether a copied expression cannot be a long string.
func light(expr ast.Expr) bool {
	switch e := expr.(type) {
	case *ast.NumberExpr:
		return true
	case *ast.StringExpr:
		return len(e.Value) <= maxName
	case *ast.IdentExpr:
		return e.Value == opNil || e.Value == opTrue || e.Value == opFalse
	}
	return false
}

// A place is a line of the source. Its methods build nodes on that line.
type place int

func put[Node ast.PositionHolder](at place, node Node) Node {
	node.SetLine(int(at))
	node.SetLastLine(int(at))
	return node
}

func (at place) name(name string) ast.Expr { return put(at, &ast.IdentExpr{Value: name}) }

func (at place) text(s string) ast.Expr { return put(at, &ast.StringExpr{Value: s}) }

// number respells a literal so that gopher-lua cannot misread it.
func (at place) number(literal string) ast.Expr {
	f, ok := parseNumber(literal)
	if !ok {
		panic(syntaxError{int(at), fmt.Sprintf("malformed number %q", literal)})
	}
	if math.IsInf(f, 0) {
		return put(at, &ast.NumberExpr{Value: "inf"})
	}
	return put(at, &ast.NumberExpr{Value: strconv.FormatFloat(f, 'e', -1, 64)})
}

func (at place) index(object, key ast.Expr) ast.Expr {
	return put(at, &ast.AttrGetExpr{Object: object, Key: key})
}

// op calls an operator for one value.
func (at place) op(name string, args ...ast.Expr) *ast.FuncCallExpr {
	return put(at, &ast.FuncCallExpr{Func: at.name(name), Args: args, AdjustRet: true})
}

func (at place) spread(values ast.Expr) *ast.FuncCallExpr {
	call := at.op(opSpread, values)
	call.AdjustRet = false
	return call
}

func (at place) weighed(expr ast.Expr) ast.Expr {
	if light(expr) {
		return expr
	}
	return at.op(opWeigh, expr)
}

// do calls an operator for its effect.
func (at place) do(name string, args ...ast.Expr) ast.Stmt {
	return put(at, &ast.FuncCallStmt{Expr: at.op(name, args...)})
}

func (at place) block(stmts ...ast.Stmt) ast.Stmt { return put(at, &ast.DoBlockStmt{Stmts: stmts}) }

func (at place) local(names []string, values []ast.Expr) ast.Stmt {
	for len(values) < len(names) && (len(values) == 0 || !multiple(values[len(values)-1])) {
		values = append(values, at.name(opNil))
	}
	return put(at, &ast.LocalAssignStmt{Names: names, Exprs: values})
}

// temporaries declares n new variables with these values, and returns a reading of each.
func (at place) temporaries(purpose string, n int, values []ast.Expr) (ast.Stmt, []ast.Expr) {
	var names []string
	var reads []ast.Expr
	for i := range n {
		names = append(names, fmt.Sprintf("(%s %d)", purpose, i))
		reads = append(reads, at.name(names[i]))
	}
	return at.local(names, values), reads
}

// store assigns to a local of the running function.
func (at place) store(name string, value ast.Expr) ast.Stmt {
	saved, reads := at.temporaries("store", 1, []ast.Expr{value})
	return at.block(saved, put(at, &ast.AssignStmt{Lhs: []ast.Expr{at.name(name)}, Rhs: reads}))
}

func (at place) write(v *variable, value ast.Expr) ast.Stmt {
	if v.boxed() {
		return at.do(opRebox, at.name(v.unique), value, at.text(v.name))
	}
	return at.store(v.unique, value)
}
