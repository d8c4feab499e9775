package testenv

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// A Release is a commit that users have, and that ct must go on working with.
type Release struct {
	// Files are the commit's, from the git history.
	Files fs.FS

	commit string
}

// EachRelease runs a parallel subtest for each commit in .ci/releases.
func EachRelease(t *testing.T, test func(*testing.T, Release)) {
	t.Helper()
	root := built(t, checkout)
	needHistory(t, root)
	list, err := os.ReadFile(filepath.Join(root, ".ci", "releases"))
	if err != nil {
		t.Fatal(err)
	}
	none := true
	for line := range strings.Lines(string(list)) {
		commit := strings.TrimSpace(line)
		if commit == "" || commit[0] == '#' {
			continue
		}
		none = false
		t.Run(commit[:min(len(commit), 7)], func(t *testing.T) {
			t.Parallel()
			archive := git(t, root, "archive", "--format=zip", "-0", commit)
			files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
			if err != nil {
				t.Fatal(err)
			}
			test(t, Release{files, commit})
		})
	}
	if none {
		t.Fatal(".ci/releases names no commit")
	}
}

// CT returns the path of the release's ct binary.
func (r Release) CT(t testing.TB) string {
	t.Helper()
	path, err := inCache(r.commit, func(dir string) (string, error) {
		source := filepath.Join(dir, "source")
		if err := r.unpack(source); err != nil {
			return "", err
		}
		return compile(source, "./cmd/ct", filepath.Join(dir, "ct"))
	})
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// unpack writes the files to dir, unless it exists. An interrupted test does
// not leave half of them there.
func (r Release) unpack(dir string) error {
	if _, err := os.Stat(dir); err == nil {
		return nil
	}
	partial := dir + ".partial"
	if err := os.RemoveAll(partial); err != nil {
		return err
	}
	if err := os.CopyFS(partial, r.Files); err != nil {
		return err
	}
	return os.Rename(partial, dir)
}

func needHistory(t testing.TB, root string) {
	t.Helper()
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		Unavailable(t, "a release is taken from the history, and this is not a git checkout")
	}
	if strings.TrimSpace(string(git(t, root, "rev-parse", "--is-shallow-repository"))) == "true" {
		Unavailable(t, "a release is taken from the history, and this checkout is shallow: run git fetch --unshallow")
	}
}

func git(t testing.TB, dir string, args ...string) []byte {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(Program(t, "git"), args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("git %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return out
}
