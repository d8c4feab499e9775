package library

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/ctconf/ct/policies"
)

// ScenarioExtension ends the name of the file that has a policy's tests.
const ScenarioExtension = ".scenario"

const annotations = "ct.meta.lua"

//go:embed template
var template embed.FS

// Create writes a policy at path, with its scenarios and the annotations for an
// editor. It copies the shipped policy from, or a minimal one if that is empty.
// It overwrites nothing, and returns the files that it wrote, the policy first.
func Create(path, from string) (written []string, err error) {
	source, original := template, "template/policy"
	if from != "" {
		if !IsShipped(from) {
			return nil, fmt.Errorf("ct ships no policy %q to start from; it has %s", from, names(Shipped()))
		}
		source, original = policies.Files, from
	}
	path = strings.TrimSuffix(strings.TrimSuffix(path, ".lua"), ScenarioExtension)
	_, name := filepath.Split(path)
	if strings.Trim(name, ". ") == "" {
		return nil, errors.New("the policy needs a name, as in ct policy new seminar")
	}
	// A module would be hidden from require, and a policy would be taken for the shipped one.
	if _, err := Source(name); err == nil {
		return nil, fmt.Errorf("%s is the name of a shipped policy or module; choose another, such as my-%[1]s", name)
	}
	extensions := []string{".lua", ScenarioExtension}
	for _, extension := range extensions {
		if _, err := os.Lstat(path + extension); err == nil {
			return nil, fmt.Errorf("%s%s exists already; choose another name", path, extension)
		}
	}
	for _, extension := range extensions {
		if err := copyOut(source, original+extension, path+extension); err != nil {
			return written, err
		}
		written = append(written, path+extension)
	}
	meta := filepath.Join(filepath.Dir(path), annotations)
	if err := copyOut(template, "template/"+annotations, meta); err == nil {
		written = append(written, meta)
	} else if !errors.Is(err, fs.ErrExist) {
		return written, err
	}
	return written, nil
}

func copyOut(source embed.FS, name, path string) error {
	content, err := source.ReadFile(name)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}
