package testenv

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/gofrs/flock"
)

// CT returns the path of the ct binary, built from this checkout.
func CT(t testing.TB) string {
	t.Helper()
	return built(t, buildCT)
}

// NATSServer returns the path of the stock nats-server that go.mod names as a
// tool. Unlike go tool, go build shares what it compiles with the tests.
func NATSServer(t testing.TB) string {
	t.Helper()
	return built(t, buildNATS)
}

var (
	buildCT   = sync.OnceValues(func() (string, error) { return build("ct", "./cmd/ct") })
	buildNATS = sync.OnceValues(func() (string, error) { return build("nats-server", "github.com/nats-io/nats-server/v2") })
)

func built(t testing.TB, once func() (string, error)) string {
	t.Helper()
	path, err := once()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// build keeps a program in the user's cache, where the tests of all packages
// share one link step.
func build(name, pkg string) (string, error) {
	folder, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/ctconf/ct").Output()
	if err != nil {
		return "", err
	}
	root := strings.TrimSpace(string(folder))
	if err := dependOnSources(root); err != nil {
		return "", err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "ct-test", fmt.Sprintf("%.8x", sha256.Sum256([]byte(root))))
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	if err := lock.Lock(); err != nil {
		return "", err
	}
	defer lock.Close()

	path := filepath.Join(dir, name)
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", path, pkg)
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s: %w\n%s", name, err, out)
	}
	return path, nil
}

// dependOnSources opens every folder of the checkout. go test caches a result
// until something that the test opened changes, and cannot see what the
// compiler reads on the test's behalf.
func dependOnSources(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
}
