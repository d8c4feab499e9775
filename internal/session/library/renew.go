package library

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing/fstest"

	"github.com/ctconf/ct/policy"
)

// released lists the policies and modules of every release, as sha256sum
// prints them in the folder policies.
//
//go:embed released.txt
var released string

func wasReleased(path, source string) bool {
	return strings.Contains(released, fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(source)), path))
}

// bundled is what a bundle holds. Package policy owns the format.
type bundled struct {
	Main   string
	Params map[string]string
	Files  map[string]string
}

// Renew returns a bundle in which all that is exactly as a release shipped it
// is as ct ships it now, and a note for the user on what it did. A user's own
// files stay as they are. Params override the bundle's parameters.
func Renew(bundle []byte, params map[string]string) (renewed []byte, note string, err error) {
	if _, err := policy.Load(bundle, anyCreator); err != nil {
		return nil, "", err
	}
	var b bundled
	if err := json.Unmarshal(bundle, &b); err != nil {
		return nil, "", err
	}
	merged := map[string]string{}
	maps.Copy(merged, b.Params)
	maps.Copy(merged, params)

	all, own, stock := fstest.MapFS{}, fstest.MapFS{}, []string{}
	for name, source := range b.Files {
		all[name] = &fstest.MapFile{Data: []byte(source)}
		if wasReleased("modules/"+name, source) && name != b.Main {
			stock = append(stock, stem(name))
		} else if name != b.Main {
			own[name] = all[name]
		}
	}
	slices.Sort(stock)
	asIs := bundle
	if len(params) > 0 {
		if asIs, err = policy.Pack(b.Main, b.Files[b.Main], all, merged); err != nil {
			return nil, "", err
		}
	}

	if name := stem(b.Main); len(own) == 0 && wasReleased(b.Main, b.Files[b.Main]) && IsShipped(name) {
		note = "replaced by the one that ct ships now, with the same parameters"
		_, renewed, err = Pack(name, merged)
	} else if len(stock) > 0 {
		note = "kept, with the modules " + strings.Join(stock, ", ") + " as ct ships them now"
		renewed, err = policy.Pack(b.Main, b.Files[b.Main], overlay{own}, merged)
	}
	switch {
	case err != nil:
		return asIs, fmt.Sprintf("kept as it is, because it does not load with what ct ships now (%v)", err), nil
	case renewed == nil || bytes.Equal(renewed, asIs):
		return asIs, "kept as it is", nil
	}
	return renewed, note, nil
}

// anyCreator stands in while a bundle is only checked.
const anyCreator = "aaaaaaaaaaaaaaaaaaaaaaaa"

// An overlay has a user's own modules in front of the shipped ones.
type overlay struct{ own fs.FS }

func (o overlay) Open(name string) (fs.File, error) {
	if file, err := o.own.Open(name); err == nil {
		return file, nil
	}
	return modules{}.Open(name)
}
