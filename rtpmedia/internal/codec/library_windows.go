package codec

import "golang.org/x/sys/windows"

func libopusFiles() []string { return []string{"opus.dll", "libopus-0.dll"} }

// openLibrary looks beside the program and in the system's folder, but not in the current one.
func openLibrary(file string) (symbol func(name string) (uintptr, error), err error) {
	library, err := windows.LoadLibraryEx(file, 0, windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS)
	return func(name string) (uintptr, error) { return windows.GetProcAddress(library, name) }, err
}
