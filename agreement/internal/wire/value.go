package wire

import (
	"encoding/binary"
	"math"
)

// MaxDepth is how deeply lists and maps may nest in a value.
const MaxDepth = 8

// Shareable reports whether every member would accept enc as a map of variables.
func Shareable(enc string) bool { return enc != "" && enc[0] == 'm' && WellFormed(enc, MaxDepth+1) }

// WellFormed reports whether enc is the one wire form of a value that is not
// nil and nests at most depth deep.
func WellFormed(enc string, depth int) bool {
	if enc == "" {
		return false
	}
	switch kind, content := enc[0], enc[1:]; kind {
	case 's':
		return true
	case 'b':
		return content == "\x00" || content == "\x01"
	case 'n':
		return len(content) == 8 && plainNumber(math.Float64frombits(binary.BigEndian.Uint64([]byte(content))))
	case 'l', 'm':
		return depth > 0 && entriesWellFormed(content, kind == 'm', depth-1)
	}
	return false
}

func plainNumber(f float64) bool {
	return !math.IsNaN(f) && !math.IsInf(f, 0) && (f != 0 || !math.Signbit(f))
}

// entriesWellFormed checks the content of a list, or of a map if it is named.
func entriesWellFormed(rest string, named bool, depth int) bool {
	for last, first := "", true; rest != ""; first = false {
		var name, item string
		var ok bool
		if named {
			if name, rest, ok = cutMinimal(rest); !ok || !first && name <= last {
				return false
			}
			last = name
		}
		if item, rest, ok = cutMinimal(rest); !ok || !WellFormed(item, depth) {
			return false
		}
	}
	return true
}

// cutMinimal is CutItem for a size that is written in as few bytes as can be.
func cutMinimal(b string) (content, rest string, ok bool) {
	content, rest, ok = CutItem(b)
	sizeBytes := len(b) - len(content) - len(rest)
	return content, rest, ok && (sizeBytes == 1 || b[sizeBytes-1] != 0)
}
