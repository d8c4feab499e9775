package home

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
)

// version1 returns a copy of a folder as the first version wrote it.
func version1(t *testing.T) Home {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata")); err != nil {
		t.Fatal(err)
	}
	return Home(dir)
}

func TestVersion1StaysReadable(t *testing.T) {
	h := version1(t)
	key, err := h.Key("alice")
	if err != nil || !strings.HasPrefix(fmt.Sprintf("%x", key.Public()), "d75a980182b10ab7") {
		t.Errorf("key %x, %v", key, err)
	}
	if epoch, err := h.Epoch("alice"); epoch != 4000000001 {
		t.Errorf("epoch %d, %v; want the stored one, which is ahead of the clock, plus one", epoch, err)
	}
	if settings, err := h.Settings(); settings != (Settings{"Zoë", "wlan0", "USB Headset", "none"}) {
		t.Errorf("settings %+v, %v", settings, err)
	}
}

func TestEveryNameHasItsOwnPrivateKey(t *testing.T) {
	h := Home(filepath.Join(t.TempDir(), "new"))
	owners := map[string]string{}
	for _, name := range []string{"bob", "Bob", "../../bob", "CON", "a\"\nseed", "会", "議", strings.Repeat("x", 300)} {
		key, err := h.Key(name)
		if again, _ := h.Key(name); err != nil || !key.Equal(again) {
			t.Fatalf("%q: %v", name, err)
		}
		path := h.KeyPath(name)
		if other, clash := owners[strings.ToLower(path)]; clash || filepath.Dir(path) != h.Path("keys") {
			t.Errorf("%q is at %s, as is %q", name, path, other)
		}
		owners[strings.ToLower(path)] = name
		if info, _ := os.Stat(path); runtime.GOOS != "windows" && info.Mode() != 0o600 {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
	}
	if h.KeyPath("Zoe\u0308") != h.KeyPath("Zoë") {
		t.Error("two spellings of one letter give two keys")
	}
}

func TestSimultaneousStarts(t *testing.T) {
	h, start := Home(t.TempDir()), uint32(time.Now().Unix())
	var keys, epochs sync.Map
	var members sync.WaitGroup
	for range 8 {
		members.Go(func() {
			key, _ := h.Key("bob")
			if first, _ := keys.LoadOrStore("bob", string(key)); key == nil || first != string(key) {
				t.Error("one name got two keys")
			}
			epoch, err := h.Epoch("bob")
			if _, repeated := epochs.LoadOrStore(epoch, true); repeated || epoch < start {
				t.Errorf("epoch %d, %v", epoch, err)
			}
		})
	}
	members.Wait()
}

func TestDamagedKeyIsKept(t *testing.T) {
	h := version1(t)
	for text, want := range map[string]string{"": "damaged", `seed = "9d"`: "damaged", "version = 2\nseed = 1": "update ct"} {
		os.WriteFile(h.KeyPath("alice"), []byte(text), 0o600)
		_, err := h.Key("alice")
		if after, _ := os.ReadFile(h.KeyPath("alice")); err == nil || !strings.Contains(err.Error(), want) || string(after) != text {
			t.Errorf("%q: %v, and now holds %q", text, err, after)
		}
	}
}

func TestLock(t *testing.T) {
	h := Home(t.TempDir())
	lock := func(name string, session byte) error {
		release, err := h.Lock(name, [16]byte{session})
		if err == nil {
			release()
		}
		return err
	}
	release, err := h.Lock("bob", [16]byte{1})
	if err != nil {
		t.Fatal(err)
	}
	if err := lock("bob", 1); err == nil || !strings.Contains(err.Error(), "another --name") {
		t.Errorf("second join: %v", err)
	}
	if lock("bob", 2) != nil || lock("carol", 1) != nil {
		t.Error("the lock reaches other sessions or names")
	}
	release()
	if err := lock("bob", 1); err != nil {
		t.Errorf("after release: %v", err)
	}
	if left, _ := os.ReadDir(h.Path("run")); len(left) > 0 {
		t.Errorf("the locks have left %v", left)
	}
}

func TestSettings(t *testing.T) {
	h := Home(t.TempDir())
	if settings, err := h.Settings(); err != nil || settings != (Settings{}) {
		t.Errorf("no file: %+v, %v", settings, err)
	}
	for text, want := range map[string]string{
		"\uFEFF name = 'bob' \r\n": `name = "bob" <nil>`,
		"\nname = bob":             "settings.toml:2: ",
		`iface = "eth0"`:           `unknown setting "iface": the settings are`,
		"name = 7":                 "line 1",
	} {
		os.WriteFile(h.Path("settings.toml"), []byte(text), 0o600)
		if got := fmt.Sprint(h.Settings()); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestEpochStaysAheadOfOneThatWasPassed(t *testing.T) {
	const ahead = 4_000_000_000 // of the clock
	h := Home(t.TempDir())
	for _, epoch := range []uint32{ahead, 7} {
		if err := h.PassEpoch("alice", epoch); err != nil {
			t.Fatal(err)
		}
	}
	if epoch, err := h.Epoch("alice"); epoch != ahead+1 {
		t.Errorf("got %d, %v", epoch, err)
	}
}
