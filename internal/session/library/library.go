// Package library finds policies: those that ship with ct by name, and a
// user's own by path.
package library

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing/fstest"
	"unicode/utf8"

	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/policies"
	"github.com/ctconf/ct/policy"
)

// Default is the policy of a conference that names none.
const Default = "chaired"

// maxFile allows for a policy of the largest size that was saved as UTF-32.
const maxFile = 4 * policy.MaxBundle

// An Entry is a policy or a module that ships with ct.
type Entry struct{ Name, Summary string }

// Shipped lists the policies by name.
func Shipped() []Entry { return entries("*.lua") }

// Names returns the names of the [Shipped] policies.
func Names() []string { return namesOf(Shipped()) }

// Modules lists the modules by name.
func Modules() []Entry { return entries("modules/*.lua") }

func entries(pattern string) (list []Entry) {
	files, _ := fs.Glob(policies.Files, pattern) // the pattern is valid
	for _, file := range files {
		source, _ := policies.Files.ReadFile(file)
		first, _, _ := strings.Cut(string(source), "\n")
		list = append(list, Entry{stem(file), strings.TrimPrefix(first, "-- ")})
	}
	return list
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), ".lua") }

// Source returns the text of a shipped policy or module.
func Source(name string) (string, error) {
	for _, folder := range []string{"", "modules/"} {
		if source, err := policies.Files.ReadFile(folder + strings.TrimSuffix(name, ".lua") + ".lua"); err == nil {
			return string(source), nil
		}
	}
	return "", fmt.Errorf("ct ships no policy or module %q; it has %s, and the modules %s", name, names(Shipped()), names(Modules()))
}

// IsShipped reports whether name is that of a shipped policy.
func IsShipped(name string) bool {
	_, err := fs.Stat(policies.Files, name+".lua")
	return err == nil && stem(name) == name
}

func names(entries []Entry) string { return strings.Join(namesOf(entries), ", ") }

func namesOf(entries []Entry) (list []string) {
	for _, entry := range entries {
		list = append(list, entry.Name)
	}
	return list
}

// File returns the file of a user's own policy, whose path may leave out ".lua".
func File(path string) (string, error) {
	if filepath.Ext(path) == ScenarioExtension {
		return "", fmt.Errorf("%s has a policy's tests; give the .lua file, or run it with ct policy test", path)
	}
	for _, file := range []string{path, path + ".lua"} {
		if info, err := os.Stat(file); err == nil && !info.IsDir() {
			return file, nil
		}
	}
	if stem(path) == path {
		return "", fmt.Errorf("there is no policy %q; give the path of a .lua file, or one of %s", path, names(Shipped()))
	}
	return path, nil // reading it tells what is wrong
}

// Pack returns the name and the bundle of a shipped policy, or of the one in a
// file. A file's modules are looked for beside it, then among the shipped ones.
func Pack(nameOrPath string, params map[string]string) (name string, bundle []byte, err error) {
	name = stem(nameOrPath)
	if IsShipped(nameOrPath) {
		source, _ := Source(name)
		bundle, err = policy.Pack(name+".lua", source, modules{}, params)
		return name, bundle, err
	}
	path, err := File(nameOrPath)
	if err != nil {
		return "", nil, err
	}
	if !utf8.ValidString(name) {
		return "", nil, fmt.Errorf("the file's name %q is not UTF-8, and members see it as the policy's: rename the file", name)
	}
	source, err := textfile.Read(path, maxFile)
	if err != nil {
		return "", nil, err
	}
	bundle, err = policy.Pack(filepath.Base(path), source, modules{filepath.Dir(path)}, params)
	return name, bundle, Locate(path, err)
}

// PackLine is [Pack] for a line as a user types it: a policy's name or path,
// then any NAME=VALUE parameters.
func PackLine(line string) ([]byte, error) {
	params := map[string]string{}
	for {
		space := strings.LastIndexByte(line, ' ')
		name, value, isParam := strings.Cut(line[space+1:], "=")
		if space < 0 || !isParam {
			_, bundle, err := Pack(line, params)
			return bundle, err
		}
		params[name], line = value, strings.TrimSpace(line[:space])
	}
}

// Locate puts the folder of the policy at path back into an error about one of
// its files, so that an editor can go to the line.
func Locate(path string, err error) error {
	if err == nil || IsShipped(path) {
		return err
	}
	var located []error
	for line := range strings.SplitSeq(err.Error(), "\n") {
		file, rest, _ := strings.Cut(line, ":")
		file = filepath.Join(filepath.Dir(path), file)
		if info, err := os.Stat(file); err == nil && !info.IsDir() {
			line = file + ":" + rest
		}
		located = append(located, errors.New(line))
	}
	return errors.Join(located...)
}

// modules is the file system in which a policy's modules are found.
type modules struct{ folder string }

func (m modules) Open(name string) (fs.File, error) {
	if m.folder != "" {
		source, err := textfile.Read(filepath.Join(m.folder, name), maxFile)
		if err == nil {
			return fstest.MapFS{name: {Data: []byte(source)}}.Open(name)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return policies.Files.Open("modules/" + name)
}
