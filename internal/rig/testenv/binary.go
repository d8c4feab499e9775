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

// checkout returns the folder that holds go.mod.
var checkout = sync.OnceValues(func() (string, error) {
	folder, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/ctconf/ct").Output()
	return strings.TrimSpace(string(folder)), err
})

// build makes a program from this checkout.
func build(name, pkg string) (string, error) {
	root, err := checkout()
	if err != nil {
		return "", err
	}
	if err := dependOnSources(root); err != nil {
		return "", err
	}
	return inCache(fmt.Sprintf("%.8x", sha256.Sum256([]byte(root))), func(dir string) (string, error) {
		return compile(root, pkg, filepath.Join(dir, name))
	})
}

// inCache gives produce sole use of a folder in the user's cache, where the tests
// of all packages share one link step.
func inCache(key string, produce func(dir string) (string, error)) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "ct-test", key)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	if err := lock.Lock(); err != nil {
		return "", err
	}
	defer lock.Close()
	return produce(dir)
}

// compile brings a program up to date with the module at root, and returns its path.
func compile(root, pkg, program string) (string, error) {
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", program, pkg)
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s in %s: %w\n%s", pkg, root, err, out)
	}
	return program, nil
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
