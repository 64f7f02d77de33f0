// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Says who should hold a beacon's key, and learns who does
/// @notice docs/formats/roster.md gives the bytes of each argument.
interface IRoster {
    /// @notice An operator has a new identity, which is its `nonce`-th.
    event Registered(address indexed operator, uint32 nonce);
    /// @notice The stake was recorded.
    event Checkpointed(uint64 indexed number);
    /// @notice A seal has shown who got the key in this epoch.
    event Installed(uint32 indexed epoch, bytes32 groupHash);

    /// @notice Binds an identity to the caller, in place of any earlier one. Validators check it; this does not.
    /// A vote key that a `rotate` has replaced for the caller is refused, here and in `rotate`.
    function register(bytes calldata identity) external;

    /// @notice Puts an operator's next identity in place of its present one. Anyone may call it.
    /// @param identity The next identity, then the present vote key and its signature, both uncompressed.
    function rotate(address operator, bytes calldata identity) external;

    /// @notice Records the stake and identity of each operator. Anyone may call it, once an interval.
    function checkpoint() external returns (uint64 number);

    /// @notice Takes the committee of a higher epoch. Anyone may call it.
    /// @param committee `abi.encode` of a `BlsSeals.Committee`.
    /// @param seal The key's signature, uncompressed.
    function install(bytes calldata committee, bytes calldata seal) external;

    /// @notice The last committee that was installed, which may lag behind the beacon. The first committee, and any
    /// that was made by hand, has no operators.
    function committee()
        external
        view
        returns (uint32 epoch, bytes32 groupHash, address[] memory operators, uint8[] memory seats);

    /// @notice An operator's seats in that committee.
    function seatsOf(address operator) external view returns (uint8 seats);
}
