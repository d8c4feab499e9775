package main

import (
	"bytes"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

const module = "github.com/ctconf/ct/"

// mayImport is what each top-level folder may import besides itself and the
// standard library. It keeps the protocol free of Lua and sockets, and the
// media tools ignorant of the protocol.
var mayImport = map[string][]string{
	"agreement": {},
	"policy":    {module + "agreement", "github.com/yuin/gopher-lua"},
	"policies":  {},
	"confbus":   {module + "internal/host/mcast"},
	"rtpmedia": {module + "confbus", "github.com/pion", "github.com/gen2brain/malgo", "github.com/ebitengine/purego",
		"github.com/zaf/g711", "golang.org/x/sys"},
	"ui":       {module + "internal/conference", "github.com/rivo", "github.com/gdamore/tcell"},
	"examples": {module + "agreement", module + "policy", module + "policies", module + "confbus", module + "rtpmedia", "github.com/pion", "golang.org/x/net", "github.com/zaf/g711"},
}

// The engine's caller does all its I/O and keeps its time.
var notInTheEngine = []string{"net", "os", "sync", "context", "io", "log", "crypto/rand"}

func TestImportGraph(t *testing.T) {
	out, err := exec.Command(testenv.Program(t, "go"), "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	for line := range strings.Lines(string(out)) {
		words := strings.Fields(line)
		folder, _, _ := strings.Cut(strings.TrimPrefix(words[0], module), "/")
		seen[folder] = true
		allowed, listed := mayImport[folder]
		if !listed {
			if folder != "cmd" && folder != "internal" {
				t.Errorf("%s is a new top-level folder; say what it may import", folder)
			}
			continue
		}
		for _, imported := range words[1:] {
			host, _, _ := strings.Cut(imported, "/")
			within := func(prefix string) bool { return strings.HasPrefix(imported+"/", prefix+"/") }
			standard := path.Ext(host) == ""
			if !standard && !within(module+folder) && !slices.ContainsFunc(allowed, within) ||
				folder == "agreement" && slices.Contains(notInTheEngine, imported) {
				t.Errorf("%s imports %s", words[0], imported)
			}
		}
	}
	for folder := range mayImport {
		if !seen[folder] {
			t.Errorf("no package was found in %s", folder)
		}
	}
}

// A template may call any method by name, so the linker then keeps them all.
// That adds 5 MB to the program, and 4 to each process.
func TestNoTemplateIsLinked(t *testing.T) {
	program, err := os.ReadFile(testenv.CT(t))
	if err != nil {
		t.Fatal(err)
	}
	if bytes.Contains(program, []byte("text/template.(*state).evalField")) {
		t.Error("something executes a text/template, such as one of cobra's Set...Template")
	}
}
