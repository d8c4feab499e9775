package scenario

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/ctconf/ct/internal/library"
	"github.com/ctconf/ct/internal/textfile"
	"github.com/ctconf/ct/policies"
)

// A Suite is a scenario file with the policy that it is about.
type Suite struct {
	*File
	Path   string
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

	paths := []string{nameOrPath}
	if entries, err := os.ReadDir(nameOrPath); err == nil {
		paths = nil
		for _, entry := range entries {
			if filepath.Ext(entry.Name()) == library.ScenarioExtension {
				paths = append(paths, filepath.Join(nameOrPath, entry.Name()))
			}
		}
		if len(paths) == 0 {
			return nil, fmt.Errorf("%s has no %s files; ct policy new writes one to start from", nameOrPath, library.ScenarioExtension)
		}
	} else if stem, ok := strings.CutSuffix(nameOrPath, ".lua"); ok {
		paths[0] = stem + library.ScenarioExtension
	}

	var suites []Suite
	for _, path := range paths {
		text, err := textfile.Read(path, MaxFile)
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

func newSuite(path, text, folder, usualPolicy string) (Suite, error) {
	file, err := Parse(path, text)
	if err == nil && file.Policy == "" {
		file.Policy = usualPolicy
	}
	return Suite{file, path, folder}, err
}

func (s Suite) pack(nameOrPath string, params map[string]string) ([]byte, error) {
	if !library.IsShipped(nameOrPath) && !filepath.IsAbs(nameOrPath) {
		nameOrPath = filepath.Join(s.folder, nameOrPath)
	}
	_, bundle, err := library.Pack(nameOrPath, params)
	return bundle, err
}

// Run plays one of the suite's scenarios. Transcript may be nil.
func (s Suite) Run(scenario *Scenario, seed uint64, transcript io.Writer) error {
	bundle, err := s.pack(s.Policy, scenario.Params)
	if err != nil {
		return err
	}
	return scenario.Run(Config{
		Policy: bundle, Seed: seed, Transcript: transcript,
		Pack: func(name string) ([]byte, error) { return s.pack(name, nil) },
	})
}
