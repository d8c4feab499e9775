package scenario

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session/library"
	"github.com/ctconf/ct/policies"
)

// A Suite is a scenario file with the policy that it is about.
type Suite struct {
	Scenarios []*Scenario

	policy string // a shipped one's name, or a path
	folder string // from which it names policies; empty for a shipped one
}

// Find returns the suites that a user means by a shipped policy's name, or by
// the path of a policy, a scenario file or a folder.
func Find(nameOrPath string) ([]Suite, error) {
	if library.IsShipped(nameOrPath) {
		text, err := policies.Files.ReadFile(nameOrPath + library.ScenarioExtension)
		if err != nil {
			return nil, err
		}
		suite, err := newSuite(nameOrPath+library.ScenarioExtension, string(text), "", nameOrPath)
		return []Suite{suite}, err
	}

	paths, err := filesAt(nameOrPath)
	if err != nil {
		return nil, err
	}
	var suites []Suite
	for _, path := range paths {
		text, err := textfile.Read(path, maxFile)
		if err != nil {
			return nil, err
		}
		beside := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) + ".lua"
		suite, err := newSuite(path, text, filepath.Dir(path), beside)
		if err != nil {
			return nil, err
		}
		suites = append(suites, suite)
	}
	return suites, nil
}

// filesAt returns the scenario files in a folder, the one beside a policy, or
// else the file at path itself.
func filesAt(path string) (files []string, err error) {
	if entries, err := os.ReadDir(path); err == nil {
		for _, entry := range entries {
			if filepath.Ext(entry.Name()) == library.ScenarioExtension {
				files = append(files, filepath.Join(path, entry.Name()))
			}
		}
		if len(files) == 0 {
			return nil, fmt.Errorf("%s has no %s files; ct policy new writes one to start from", path, library.ScenarioExtension)
		}
		return files, nil
	}
	if filepath.Ext(path) != library.ScenarioExtension {
		if path, err = library.File(path); err != nil {
			return nil, err
		}
	}
	if stem, isPolicy := strings.CutSuffix(path, ".lua"); isPolicy {
		path = stem + library.ScenarioExtension
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("there is no %s; write the policy's scenarios there, as ct policy test --help shows", path)
		}
	}
	return []string{path}, nil
}

func newSuite(path, text, folder, usualPolicy string) (Suite, error) {
	s := Suite{policy: usualPolicy, folder: folder}
	err := s.parse(path, text)
	return s, err
}

func (suite Suite) pack(nameOrPath string, params map[string]string) ([]byte, error) {
	if !library.IsShipped(nameOrPath) && !filepath.IsAbs(nameOrPath) {
		nameOrPath = filepath.Join(suite.folder, nameOrPath)
	}
	_, bundle, err := library.Pack(nameOrPath, params)
	return bundle, err
}
