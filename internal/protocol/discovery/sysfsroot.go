package discovery

import (
	"fmt"
	"os"
)

// DefaultSysfsRoot is where Linux shows its device trees.
const DefaultSysfsRoot = "/sys"

// CheckSysfsRoot keeps a mistyped --sysfs-root from looking like a host without
// sensors. The default passes, since not every system has a /sys.
func CheckSysfsRoot(root string) error {
	if root == "" || root == DefaultSysfsRoot {
		return nil
	}
	dir, err := os.OpenRoot(root)
	if err != nil {
		return fmt.Errorf("--sysfs-root must be a directory: %w", err)
	}
	return dir.Close()
}
