"""The movement since an earlier closing, and what that closing stored."""
