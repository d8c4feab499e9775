package policy

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy/internal/sandbox"
)

// MaxBundle is the size of the largest bundle, in bytes.
const MaxBundle = 64 << 10

const bundleVersion = 1

// A bundle is a policy with all that it needs. Its one encoding is JSON as
// [bundle.encode] writes it.
type bundle struct {
	Version int               `json:"ct-policy"`
	Main    string            `json:"main"`
	Params  map[string]string `json:"params,omitempty"`
	Files   map[string]string `json:"files"`

	modules fs.FS // where Pack finds the files that are not there yet
}

// standIn is the creator while a policy is tried out by [Pack].
const standIn agreement.ID = "creatorcreatorcreatorcre"

// Pack loads source, and returns a bundle of it, the modules that it required
// and params, which are values for its ct.param calls. File is the name that
// errors give; its folder is left out. Modules holds NAME.lua for each module
// that may be required, and may be nil. The same input always gives the same bundle.
func Pack(file, source string, modules fs.FS, params map[string]string) ([]byte, error) {
	b := &bundle{Version: bundleVersion, Main: path.Base(file), Params: params, Files: map[string]string{}, modules: modules}
	if err := b.add(b.Main, source); err != nil {
		return nil, err
	}
	if _, err := loadScript(b, standIn); err != nil {
		return nil, err
	}
	encoded := b.encode()
	if len(encoded) > MaxBundle {
		return nil, tooLarge(b.Main)
	}
	return encoded, nil
}

func tooLarge(file string) error {
	return fmt.Errorf("%s: a policy and its modules may take at most %d KiB", file, MaxBundle>>10)
}

func (b *bundle) add(file, source string) error {
	size := len(source)
	for _, other := range b.Files {
		size += len(other)
	}
	if size > MaxBundle {
		return tooLarge(file)
	}
	source = strings.ReplaceAll(strings.TrimPrefix(source, "\ufeff"), "\r\n", "\n")
	for i, line := range strings.Split(source, "\n") {
		if !utf8.ValidString(line) {
			return fmt.Errorf("%s:%d: this is not UTF-8; save the file as UTF-8", file, i+1)
		}
	}
	b.Files[file] = source
	return nil
}

func (b *bundle) encode() []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(b) // strings always encode
	return out.Bytes()
}

func decodeBundle(data []byte) (*bundle, error) {
	if len(data) > MaxBundle {
		return nil, tooLarge("policy")
	}
	var b bundle
	err := json.Unmarshal(data, &b)
	if b.Version > bundleVersion {
		return nil, fmt.Errorf("the policy has format %d and this ct reads format %d; install a newer ct", b.Version, bundleVersion)
	}
	if _, ok := b.Files[b.Main]; err != nil || b.Version != bundleVersion || !ok {
		return nil, errors.New("the policy is damaged; ask for a new copy of the session file")
	}
	return &b, nil
}

var moduleName = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)

// find returns the file that holds a module.
func (b *bundle) find(module string) (file string, err error) {
	if !moduleName.MatchString(module) {
		return "", fmt.Errorf("%q is not a module's name, which has letters, digits, _, - and dots", module)
	}
	if bare, isFile := strings.CutSuffix(module, ".lua"); isFile {
		return "", fmt.Errorf("leave out .lua: write require %q", bare)
	}
	file = strings.ReplaceAll(module, ".", "/") + ".lua"
	if _, ok := b.Files[file]; ok {
		return file, nil
	}
	source, err := []byte(nil), fs.ErrNotExist
	if b.modules != nil {
		source, err = fs.ReadFile(b.modules, file)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("there is no module %q; put %s beside the policy", module, file)
	} else if err != nil {
		return "", err
	}
	return file, b.add(file, string(source))
}

// compiled holds the files that were compiled lately. Policies share most of
// their modules, and compiling takes ten times as long as loading.
var compiled struct {
	sync.Mutex
	chunks map[[2]string]*sandbox.Chunk // by name and source
	bytes  int
}

// maxCompiled is the source that compiled holds before it starts afresh.
const maxCompiled = 4 * MaxBundle

func (b *bundle) compile(file string) (*sandbox.Chunk, error) {
	compiled.Lock()
	defer compiled.Unlock()
	key := [2]string{file, b.Files[file]}
	if chunk := compiled.chunks[key]; chunk != nil {
		return chunk, nil
	}
	chunk, err := sandbox.Compile(file, b.Files[file])
	if err != nil {
		return nil, err
	}
	if compiled.chunks == nil || compiled.bytes > maxCompiled {
		compiled.chunks, compiled.bytes = map[[2]string]*sandbox.Chunk{}, 0
	}
	compiled.chunks[key] = chunk
	compiled.bytes += len(file) + len(b.Files[file])
	return chunk, nil
}

// listing returns the parameters, the script and then its modules.
func (b *bundle) listing() string {
	var out strings.Builder
	for _, name := range slices.Sorted(maps.Keys(b.Params)) {
		fmt.Fprintf(&out, "-- set %s=%q\n", name, b.Params[name])
	}
	out.WriteString(b.Files[b.Main])
	for _, file := range slices.Sorted(maps.Keys(b.Files)) {
		if file != b.Main {
			fmt.Fprintf(&out, "\n-- ======== %s\n%s", file, b.Files[file])
		}
	}
	return out.String()
}
