package sandbox

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
	"github.com/yuin/gopher-lua/parse"
)

// Limits on a file, which keep compiling quick.
const (
	maxName      = 200  // bytes of a name, which one step may hash
	maxWords     = 4000 // different names and literals: gopher-lua searches them one by one
	maxFunctions = 1000 // each takes gopher-lua 20 KB to compile
	maxFields    = 4000 // in one constructor
	maxScope     = 1000 // variables in scope, in all enclosing functions
	maxNesting   = 400  // of blocks and expressions
)

const noBreakSpace = "\u00a0"

// A Chunk is a compiled file. Any number of machines may share it.
type Chunk struct{ proto *lua.FunctionProto }

// A syntaxError is raised by panic, within Compile only.
type syntaxError struct {
	line  int
	cause string
}

// Compile compiles source, which may begin with a byte-order mark or a #!
// line. Errors, now and when it runs, begin with "file:line: ".
func Compile(file, source string) (chunk *Chunk, err error) {
	source = strings.TrimPrefix(source, "\ufeff")
	if strings.HasPrefix(source, "#") {
		source = "-- " + source
	}
	lastLine := 1 + strings.Count(strings.TrimRight(source, spaces), "\n")
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case syntaxError:
			err = fmt.Errorf("%s:%d: %s", file, max(1, min(fault.line, lastLine)), fault.cause)
		default:
			err = fmt.Errorf("%s:1: the Lua compiler failed: %v", file, fault)
		}
	}()

	tree, err := parse.Parse(strings.NewReader(source), file)
	if err != nil && strings.Contains(source, noBreakSpace) {
		// Code that was copied from a web page or a word processor has these.
		return Compile(file, strings.ReplaceAll(source, noBreakSpace, " "))
	}
	if fault, ok := errors.AsType[*parse.Error](err); ok {
		panic(describe(fault, lastLine))
	} else if err != nil {
		panic(err)
	}
	proto, err := lua.Compile(rewrite(tree, scan(source)), file)
	if fault, ok := errors.AsType[*lua.CompileError](err); ok {
		panic(syntaxError{fault.Line, fault.Message})
	}
	trim(proto)
	return &Chunk{proto}, err
}

func describe(fault *parse.Error, lastLine int) syntaxError {
	const maxQuoted = 40
	cause := strings.ToLower(fault.Message)
	if fault.Pos.Line == parse.EOF {
		return syntaxError{lastLine, cause + " at the end of the file; look for a missing end, bracket or quote"}
	}
	if strings.HasPrefix(cause, "invalid token") && strings.ContainsAny(fault.Token, "!&|") {
		return syntaxError{fault.Pos.Line, fmt.Sprintf("unexpected %s; Lua writes ~=, not, and, or", fault.Token)}
	}
	if strings.HasPrefix(cause, "invalid token") {
		return syntaxError{fault.Pos.Line, "unexpected character; outside strings, use only plain quotes, spaces and ASCII"}
	}
	line := fault.Pos.Line
	if strings.HasPrefix(cause, "unterminated string") && fault.Pos.Column == 0 {
		line-- // the scanner has already counted the newline
	}
	return syntaxError{line, fmt.Sprintf("%s near %q", cause, fault.Token[:min(len(fault.Token), maxQuoted)])}
}

// scan checks the limits on words. For each "local" in the source it reports
// whether "function" follows, which the syntax tree does not say.
func scan(source string) (localFunctions []bool) {
	scanner := parse.NewScanner(strings.NewReader(source), "")
	words, functions := map[string]bool{}, 0
	for previous := (ast.Token{}); ; {
		token, err := scanner.Scan(&parse.Lexer{PrevTokenType: previous.Type})
		if err != nil || token.Type == parse.EOF {
			return localFunctions
		}
		if previous.Type == parse.TLocal {
			localFunctions = append(localFunctions, token.Type == parse.TFunction)
		}
		if token.Type == parse.TIdent && len(token.Str) > maxName {
			panic(syntaxError{token.Pos.Line, fmt.Sprintf("a name may have at most %d letters", maxName)})
		}
		if words[token.Str] = true; len(words) > maxWords {
			panic(syntaxError{token.Pos.Line, fmt.Sprintf("a file may have at most %d different names and literals", maxWords)})
		}
		if token.Type == parse.TFunction {
			if functions++; functions > maxFunctions {
				panic(syntaxError{token.Pos.Line, fmt.Sprintf("a file may have at most %d functions", maxFunctions)})
			}
		}
		previous = token
	}
}

// trim frees the room that the compiler left in each function. It also stops
// gopher-lua from making Lua 5.0's table "arg", uncounted, at each call.
func trim(proto *lua.FunctionProto) {
	proto.Code, proto.DbgSourcePositions = slices.Clone(proto.Code), slices.Clone(proto.DbgSourcePositions)
	proto.IsVarArg &^= lua.VarArgNeedsArg
	for _, inner := range proto.FunctionPrototypes {
		trim(inner)
	}
}

// Do runs a chunk and returns its first result.
func (m *Machine) Do(chunk *Chunk) lua.LValue {
	result, _ := m.Call(&lua.LFunction{Env: m.env, Proto: chunk.proto})
	return result
}
