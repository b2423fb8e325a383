#!/busybox sh
# The guest's first process. It leaves the initramfs for a real root mount, which mount namespaces
# need, and gives that root what a booted Debian has. If it fails, the kernel panics and QEMU ends.
set -e
/busybox mkdir -p /bin /dev /new
/busybox --install -s /bin
export PATH=/bin

mount -t devtmpfs dev /dev
for module in /modules/*.ko; do
    insmod "$module"
done
mount -t ext4 -o noatime /dev/vda /new
mount --move /dev /new/dev
mkdir -p /new/dev/pts /new/dev/shm
mount -t devpts -o gid=5,mode=620,ptmxmode=666 pts /new/dev/pts
mount -t tmpfs shm /new/dev/shm
mount -t tmpfs -o mode=755 run /new/run
mount -t proc proc /new/proc
mount -t sysfs sys /new/sys
mount -t securityfs security /new/sys/kernel/security
ln -s /proc/self/fd /new/dev/fd
ln -s fd/0 /new/dev/stdin
ln -s fd/1 /new/dev/stdout
ln -s fd/2 /new/dev/stderr
hostname stock-kernel
echo "127.0.0.1 localhost stock-kernel" > /new/etc/hosts

cp /job /new/job
exec switch_root /new /bin/sh -e /job
