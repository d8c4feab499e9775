package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/ctconf/ct/"

// An allowance is what some code may import, besides the part of the standard
// library that only computes. Tests may import anything.
type allowance struct {
	ours     string // packages of this module
	system   string // standard packages that reach outside the program
	others   string // other modules
	pure     bool   // no sockets, files, clock or goroutines: see TestPurity
	anything bool   // but the rig
}

// mayImport is the floor plan. It has an entry for each package under internal,
// and one for each other top-level folder as a whole.
var mayImport = map[string]allowance{
	"agreement": {pure: true},
	"cmd":       {anything: true},
	"confbus":   {ours: "internal/host/mcast", system: "net os"},
	"examples": {
		ours:   "confbus",
		system: "log net",
		others: "github.com/pion/rtp github.com/zaf/g711 golang.org/x/net",
	},
	"policies": {},
	"policy":   {ours: "agreement", others: "github.com/yuin/gopher-lua"},
	"rtpmedia": {
		ours:   "confbus internal/host/episode internal/host/health internal/host/sockbuf",
		system: "C crypto/rand net os path/filepath syscall unsafe",
		others: "github.com/ebitengine/purego github.com/gen2brain/malgo github.com/pion/opus github.com/pion/rtcp github.com/pion/rtp github.com/pion/srtp github.com/zaf/g711 golang.org/x/sys",
	},
	"ui": {
		ours:   "internal/conference internal/host/health internal/member",
		system: "os",
		others: "github.com/gdamore/tcell github.com/rivo/tview",
	},

	"internal/client/demo": {
		ours:   "agreement internal/conference internal/host/home internal/member internal/session internal/session/library",
		system: "os",
	},
	"internal/client/doctor": {
		ours:   "confbus internal/directory internal/directory/sap internal/host/health internal/host/home internal/host/mcast internal/session rtpmedia",
		system: "crypto/rand os",
	},
	"internal/client/jsonlines": {
		ours:   "internal/conference internal/host/health internal/member",
		system: "net os path/filepath",
		others: "golang.org/x/text",
	},
	"internal/client/minutes": {
		ours:   "internal/conference internal/host/health internal/host/textfile internal/member",
		system: "os",
	},

	"internal/conference": {
		ours:   "agreement confbus internal/conference/store internal/host/health internal/host/home internal/host/mcast internal/member internal/session internal/session/library",
		system: "crypto/rand os os/exec",
	},
	"internal/conference/store": {
		ours:   "internal/host/home internal/host/textfile internal/member internal/session",
		system: "os path/filepath syscall",
	},

	"internal/directory": {
		ours:   "internal/conference internal/directory/invite internal/directory/sap internal/host/health internal/host/mcast internal/host/textfile internal/member internal/session",
		system: "net",
	},
	"internal/directory/invite": {
		ours:   "agreement internal/member internal/session",
		system: "crypto/rand",
		others: "golang.org/x/time",
	},
	"internal/directory/sap": {
		ours:   "agreement internal/host/health internal/session internal/session/sdp",
		others: "golang.org/x/time",
	},

	"internal/host/health":  {pure: true},
	"internal/host/episode": {ours: "internal/host/health"},
	"internal/host/home": {
		ours:   "internal/host/textfile",
		system: "crypto/rand os path/filepath",
		others: "github.com/BurntSushi/toml github.com/gofrs/flock golang.org/x/text",
	},
	"internal/host/metrics":  {ours: "internal/host/health", system: "net net/http", others: "github.com/prometheus/client_golang"},
	"internal/host/mcast":    {ours: "internal/host/health internal/host/sockbuf", system: "net os syscall unsafe", others: "golang.org/x/net golang.org/x/sys"},
	"internal/host/sockbuf":  {system: "net os syscall unsafe", others: "golang.org/x/sys"},
	"internal/host/textfile": {system: "os", others: "golang.org/x/text"},

	"internal/member": {
		pure:   true,
		ours:   "agreement confbus internal/host/health internal/session policy",
		others: "golang.org/x/crypto",
	},

	"internal/relay": {
		ours:   "internal/host/episode internal/host/health internal/host/mcast internal/host/metrics internal/host/sockbuf internal/relay/bridge internal/session",
		system: "crypto/tls net os path/filepath syscall",
		others: "github.com/nats-io/nats.go golang.org/x/sys",
	},
	"internal/relay/bridge": {pure: true, ours: "internal/session"},

	"internal/rig/bench": {
		ours:   "agreement confbus internal/conference internal/host/home internal/host/mcast internal/member internal/rig/soundtest internal/session",
		system: "net os os/exec os/signal path/filepath syscall",
		others: "github.com/hashicorp/serf github.com/nats-io/nats-server github.com/nats-io/nats.go github.com/pion/rtp github.com/zaf/g711",
	},
	"internal/rig/e2e":       {},
	"internal/rig/soundtest": {ours: "internal/rig/testenv", system: "os os/exec path/filepath"},
	"internal/rig/testenv":   {system: "os os/exec path/filepath syscall", others: "github.com/gofrs/flock"},

	"internal/session": {
		ours:   "agreement internal/host/textfile internal/session/sdp",
		system: "crypto/rand",
		others: "golang.org/x/crypto golang.org/x/text",
	},
	"internal/session/library": {ours: "internal/host/textfile policies policy", system: "os path/filepath"},
	"internal/session/sdp":     {ours: "internal/host/textfile", others: "golang.org/x/text"},

	"internal/sim":             {ours: "agreement confbus internal/member internal/session policy"},
	"internal/sim/policycheck": {ours: "agreement internal/member internal/sim policy"},
	"internal/sim/scenario": {
		ours:   "agreement internal/host/textfile internal/member internal/session internal/session/library internal/sim policies policy",
		system: "os path/filepath",
	},
}

// isSystem reports whether a standard package reaches outside the program.
func isSystem(pkg string) bool {
	return within(pkg, "C", "crypto/rand", "crypto/tls", "io/ioutil", "log", "net", "os", "path/filepath", "plugin", "syscall", "unsafe") &&
		!within(pkg, "net/netip", "net/url")
}

func within(pkg string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(pkg+"/", folder+"/") })
}

// covering returns the word of the allowance that covers an import, if any, and
// whether the import needs one.
func (a allowance) covering(imported string) (word string, needed bool) {
	host, _, _ := strings.Cut(imported, "/")
	words, covers := a.system, func(word string) bool { return word == imported }
	switch {
	case strings.HasPrefix(imported, module):
		words, covers = a.ours, func(word string) bool { return module+word == imported }
	case strings.Contains(host, "."):
		words, covers = a.others, func(word string) bool { return within(imported, word) }
	case !isSystem(imported):
		return "", false
	}
	for word := range strings.FieldsSeq(words) {
		if covers(word) {
			return word, true
		}
	}
	return "", true
}

func TestImportGraph(t *testing.T) {
	files := sources(t)
	for entry, files := range files {
		allowed, listed := mayImport[entry]
		if !listed {
			t.Errorf("%s is new; say in mayImport what it may import", entry)
			continue
		}
		used := map[string]bool{}
		for _, file := range files {
			for _, imported := range file.imports() {
				word, needed := allowed.covering(imported)
				used[word] = true
				itself := !within(entry, "internal") && within(imported, module+entry)
				switch {
				case within(imported, module+"internal/rig") && !within(entry, "internal/rig"):
					t.Errorf("%s imports %s, which is only for tests", file.name, imported)
				case needed && word == "" && !itself && !allowed.anything:
					t.Errorf("%s imports %s, which mayImport does not allow", file.name, imported)
				}
			}
		}
		for word := range strings.FieldsSeq(allowed.ours + " " + allowed.system + " " + allowed.others) {
			if !used[word] {
				t.Errorf("%s no longer imports %s; take it out of mayImport", entry, word)
			}
		}
	}
	for entry := range mayImport {
		if files[entry] == nil {
			t.Errorf("%s has gone; take it out of mayImport", entry)
		}
	}
}

// A source is a Go file that is not a test.
type source struct {
	*ast.File
	name string
}

func (s source) imports() (paths []string) {
	for _, spec := range s.Imports {
		paths = append(paths, importPath(spec))
	}
	return paths
}

func importPath(spec *ast.ImportSpec) string {
	imported, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
	return imported
}

// sources returns the checkout's files by their entry in [mayImport]. Unlike
// go list, it sees those for other systems, and the benchmarks' own module.
func sources(t *testing.T) map[string][]source {
	t.Helper()
	root, files := os.DirFS("../.."), map[string][]source{}
	err := fs.WalkDir(root, ".", func(name string, info fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case info.IsDir() && name != "." && (info.Name() == "testdata" || strings.HasPrefix(info.Name(), ".")):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.SkipObjectResolution)
		entry, _, _ := strings.Cut(name, "/")
		if entry == "internal" {
			entry = path.Dir(name)
		}
		files[entry] = append(files[entry], source{file, name})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}
