package relay

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/session"
)

// scanInterval is how soon a session file that is added, edited or removed
// takes effect.
const scanInterval = time.Second

// maxFileConditions leaves room on a board for the broker's conditions. Further
// faults in files are logged.
const maxFileConditions = 16

// Files are the session files that a relay serves.
type Files struct {
	paths   []string
	folders map[string]bool // among the paths
	known   map[string]*file
	told    map[string]complaint // by path
}

type file struct {
	path    string
	info    os.FileInfo
	session *session.Session // as it was last read without a fault
	fault   error            // of the last reading
}

// A complaint is what has been said about a file.
type complaint struct {
	text   string
	raised bool
}

// OpenFiles reads session files, and the .sdp files in folders. A fault in a
// file that is named is an error.
func OpenFiles(paths []string) (*Files, error) {
	f := &Files{paths: paths, folders: map[string]bool{}, told: map[string]complaint{}}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			f.folders[path] = true
		} else if _, err := session.Read(path); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// scan reads what has changed. A file that turns bad keeps its session, so that
// an edit half made does not cut a conference off.
func (f *Files) scan() (files []*file) {
	before := f.known
	f.known = map[string]*file{}
	paths, files := f.list()
	for _, path := range paths {
		if f.known[path] != nil {
			continue
		}
		one := before[path]
		if one == nil {
			one = &file{path: path}
		}
		info, _ := os.Stat(path) // Read says it better
		if info == nil || one.info == nil || one.fault != nil || info.Size() != one.info.Size() || !info.ModTime().Equal(one.info.ModTime()) {
			var s *session.Session
			if s, one.fault = session.Read(path); one.fault == nil {
				one.session = s
			}
		}
		one.info, f.known[path] = info, one
		files = append(files, one)
	}
	return files
}

// list returns the files to read, and the folders that cannot be read.
func (f *Files) list() (paths []string, unread []*file) {
	for _, path := range f.paths {
		if !f.folders[path] {
			paths = append(paths, path)
			continue
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			unread = append(unread, &file{path: path, fault: fmt.Errorf("%w, so none of its sessions is carried", err)})
		}
		for _, entry := range entries {
			if name := entry.Name(); strings.EqualFold(filepath.Ext(name), ".sdp") && name[0] != '.' && !entry.IsDir() {
				paths = append(paths, filepath.Join(path, name))
			}
		}
	}
	return paths, unread
}

// Serve carries the files' sessions until the context ends. It fails at once if
// it can carry none and has no folder in which to wait for more.
func (r *Relay) Serve(ctx context.Context, f *Files) error {
	for first := true; ; first = false {
		files := f.scan()
		faults := r.carryFiles(files)
		if first && len(r.carriers) == 0 && len(f.folders) == 0 {
			return errors.Join(faults...)
		}
		f.complain(files, faults, r.options)
		select {
		case <-time.After(scanInterval):
		case <-ctx.Done():
			return nil
		}
	}
}

// complain tells of each fault when it comes, changes or goes.
func (f *Files) complain(files []*file, faults []error, options Options) {
	texts, raised := map[string]string{}, 0
	for i, one := range files {
		if faults[i] != nil {
			texts[one.path] = strings.TrimSuffix(faults[i].Error(), ".") + "."
		}
	}
	for path, told := range f.told {
		switch texts[path] {
		case told.text:
			if told.raised {
				raised++
			}
			continue
		case "":
			options.Health(health.Cleared(relayFile, path+" is no longer at fault.").About(path))
		default:
			options.Health(health.Cleared(relayFile, "").About(path))
		}
		delete(f.told, path)
	}
	for _, one := range files {
		text := texts[one.path]
		if _, told := f.told[one.path]; told || text == "" {
			continue
		}
		if f.told[one.path] = (complaint{text, raised < maxFileConditions}); raised < maxFileConditions {
			raised++
			options.Health(health.Raised(relayFile, text, "The relay reads it again every second.").About(one.path))
		} else {
			options.Log(text)
		}
	}
}

// carryFiles returns what is wrong with each file, or nil.
func (r *Relay) carryFiles(files []*file) []error {
	faults := make([]error, len(files))
	var sessions []*session.Session
	var origins []int
	for i, one := range files {
		faults[i] = one.fault
		if one.session != nil {
			sessions, origins = append(sessions, one.session), append(origins, i)
		}
	}
	for n, err := range r.Carry(sessions...) {
		if i := origins[n]; err != nil {
			faults[i] = fmt.Errorf("%s: %w", files[i].path, err)
		}
	}
	return faults
}
